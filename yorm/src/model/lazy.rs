//! Columns that queries leave out.

use crate::{Error, Result};

/// A column that is read only when it is asked for, with `with` or `load`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Lazy<T>(pub(super) Option<T>);

impl<T> Lazy<T> {
    /// Its value, or [`Error::NotLoaded`].
    pub fn get(&self) -> Result<&T> {
        self.0.as_ref().ok_or_else(|| {
            Error::NotLoaded {
                message: "this column is lazy, and was not loaded".to_owned(),
            }
            .hint("add `.with(Model::COLUMN)` to the query")
        })
    }

    /// Its value, if it is loaded.
    pub fn loaded(&self) -> Option<&T> {
        self.0.as_ref()
    }

    /// Sets it, whether or not it was loaded.
    pub fn set(&mut self, value: impl super::IntoField<T>) {
        self.0 = Some(value.into_field());
    }
}

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self(None)
    }
}
