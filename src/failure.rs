//! Errors as HTTP responses.

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use yorm::ErrorKind;

pub(crate) struct Failure(pub(crate) StatusCode, pub(crate) String);

impl From<yorm::Error> for Failure {
    fn from(error: yorm::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::NotFound => StatusCode::NOT_FOUND,
            ErrorKind::Stale => StatusCode::PRECONDITION_FAILED,
            ErrorKind::Unique => StatusCode::CONFLICT,
            ErrorKind::Invalid | ErrorKind::Conversion | ErrorKind::Check => {
                StatusCode::UNPROCESSABLE_ENTITY
            }
            _ => {
                eprintln!("{error}");
                return Self(
                    StatusCode::INTERNAL_SERVER_ERROR,
                    "something went wrong".to_owned(),
                );
            }
        };
        // The server's own message would show the SQL.
        Self(
            status,
            error.constraint().map_or_else(
                || error.to_string(),
                |name| format!("this breaks the rule {name}"),
            ),
        )
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        (self.0, Json(yorm::types::json!({ "error": self.1 }))).into_response()
    }
}
