//! Turns errors into HTTP responses.

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use yorm::ErrorKind;
use yorm::types::json;

/// Why a request failed, in words that are safe to show to its sender.
pub(crate) struct Failure {
    status: StatusCode,
    message: String,
}

impl Failure {
    pub(crate) fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self {
            status,
            message: message.into(),
        }
    }
}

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
                return Self::new(StatusCode::INTERNAL_SERVER_ERROR, "something went wrong");
            }
        };

        match error.constraint() {
            // The database's own message would show the SQL.
            Some(name) => Self::new(status, format!("this breaks the rule {name}")),
            None => Self::new(status, error.to_string()),
        }
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        (self.status, Json(json!({ "error": self.message }))).into_response()
    }
}
