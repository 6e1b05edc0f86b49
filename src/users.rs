//! The handlers of `/users`.

use axum::Json;
use axum::extract::Path;
use axum::http::{HeaderMap, StatusCode};
use yorm::prelude::*;
use yorm::types::JsonValue;

use crate::failure::Failure;
use crate::models::{Post, User};
use crate::versioned::{Versioned, if_match};

pub(crate) async fn create(
    Json(fields): Json<JsonValue>,
) -> Result<(StatusCode, Versioned<User>), Failure> {
    let mut user = User::from_json(fields)?;
    user.save().await?;

    Ok((StatusCode::CREATED, Versioned(user)))
}

pub(crate) async fn show(Path(id): Path<i64>) -> Result<Versioned<User>, Failure> {
    let newest_posts = User::POSTS.order_by(Post::ID.desc()).limit(3);
    let user = User::query().with(newest_posts).find_or_fail(id).await?;

    Ok(Versioned(user))
}

pub(crate) async fn update(
    Path(id): Path<i64>,
    headers: HeaderMap,
    Json(fields): Json<JsonValue>,
) -> Result<Versioned<User>, Failure> {
    let mut user = User::find_or_fail(id).await?;
    user.fill(fields)?;
    user.save_if_match(if_match(&headers)?).await?;

    Ok(Versioned(user))
}

pub(crate) async fn delete(Path(id): Path<i64>, headers: HeaderMap) -> Result<StatusCode, Failure> {
    let mut user = User::find_or_fail(id).await?;
    user.delete_if_match(if_match(&headers)?).await?;

    Ok(StatusCode::NO_CONTENT)
}
