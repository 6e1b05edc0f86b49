//! The methods of records that are marked as deleted, and not removed.

use super::Model;
use super::meta::ColumnRole;
use super::operation::{RecordOperation, perform};
use crate::Result;

/// The methods that `#[yorm(soft_deletes)]` gives a model's records.
///
/// For such a model, [`Model::delete`] sets `deleted_at` and keeps the row. Queries and relations
/// leave the record out from then on, unless they say
/// [`with_trashed`](super::ModelQuery::with_trashed) or
/// [`only_trashed`](super::ModelQuery::only_trashed).
///
/// ```
/// # use yorm::prelude::*;
/// # use example_db::User;
/// # example_db::run(async |_| {
/// let mut cy = User::find_or_fail(3).await?;
///
/// cy.delete().await?;
/// assert!(cy.is_trashed());
/// assert_eq!(User::count().await?, 2);
///
/// cy.restore().await?;
/// assert_eq!(User::count().await?, 3);
/// # Ok(()) });
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no soft deletes",
    note = "add `#[yorm(soft_deletes)]` and a `deleted_at` field"
)]
pub trait SoftDeletes: Model {
    /// Returns whether the record is marked as deleted. It looks only at the record's own field.
    fn is_trashed(&self) -> bool {
        Self::meta()
            .indexes_with_role(ColumnRole::DeletedAt)
            .filter_map(|index| self.column_value(index))
            .any(|deleted_at| !deleted_at.is_null())
    }

    /// Undoes the record's soft delete. Other changes to the record stay unsaved.
    ///
    /// It fails as [`Model::save`] does if the row is gone or has a newer version.
    fn restore(&mut self) -> impl Future<Output = Result<()>> + Send {
        perform(self, RecordOperation::Restore)
    }

    /// Removes the record's row for good, whether or not it is marked as deleted.
    ///
    /// It fails as [`Model::delete`] does.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # use example_db::User;
    /// # example_db::run(async |_| {
    /// let mut cy = User::find_or_fail(3).await?;
    /// cy.force_delete().await?;
    /// assert_eq!(User::query().with_trashed().count().await?, 2);
    /// # Ok(()) });
    /// ```
    fn force_delete(&mut self) -> impl Future<Output = Result<()>> + Send {
        perform(self, RecordOperation::ForceDelete)
    }
}
