//! `ETag` and `If-Match`, so that no update overwrites one that its sender has not seen.

use axum::Json;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use yorm::Model;

use crate::failure::Failure;

/// A record as JSON, with its `ETag`.
pub(crate) struct Versioned<M>(pub(crate) M);

impl<M: Model> IntoResponse for Versioned<M> {
    fn into_response(self) -> Response {
        ([(header::ETAG, self.0.etag())], Json(self.0)).into_response()
    }
}

/// The request's `If-Match` header, which every update and delete must have.
pub(crate) fn if_match(headers: &HeaderMap) -> Result<&str, Failure> {
    if let Some(value) = headers.get(header::IF_MATCH)
        && let Ok(text) = value.to_str()
    {
        return Ok(text);
    }

    Err(Failure::new(
        StatusCode::PRECONDITION_REQUIRED,
        "send the ETag as If-Match",
    ))
}
