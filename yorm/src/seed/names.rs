//! Matches the names in a data file to those in the database, so that `Created At` is `created_at`.

use crate::schema::Table;
use crate::text::fold_name;

/// The position of the name that is exactly `wanted`, or else of the only one that differs from it
/// just in case and separators.
pub(super) fn find_name<'a>(
    wanted: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Option<usize> {
    if let Some(exact) = names.clone().position(|name| name == wanted) {
        return Some(exact);
    }

    let wanted = fold_name(wanted);
    let similar = names
        .enumerate()
        .filter(|(_, name)| fold_name(name) == wanted);
    let (position, _) = only_one(similar)?;

    Some(position)
}

/// The position of a column in its table, by the rules of [`find_name`].
pub(super) fn find_column(table: &Table, wanted: &str) -> Option<usize> {
    find_name(wanted, column_names(table))
}

pub(super) fn column_names(table: &Table) -> impl Iterator<Item = &str> + Clone {
    table.columns.iter().map(|column| column.name.as_str())
}

/// The one match. Several are as good as none, because seeds never guess.
pub(super) fn only_one<T>(mut matches: impl Iterator<Item = T>) -> Option<T> {
    let first = matches.next()?;

    match matches.next() {
        None => Some(first),
        Some(_) => None,
    }
}
