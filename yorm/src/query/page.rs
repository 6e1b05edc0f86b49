//! Pages by number.

use serde::Serialize;

use super::Query;
use crate::{Error, FromRow, Result, Row};

/// One page of a result.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Page<T> {
    /// The rows of this page.
    pub items: Vec<T>,
    /// The number of rows on all pages.
    pub total: u64,
    /// The number of this page, from 1.
    pub page: u64,
    /// The most rows on a page.
    pub per_page: u64,
    /// The number of pages.
    pub pages: u64,
}

impl<T> Page<T> {
    /// Whether a page follows this one.
    pub fn has_next(&self) -> bool {
        self.page < self.pages
    }

    #[cfg(feature = "models")]
    pub(crate) fn with_items<U>(&self, items: Vec<U>) -> Page<U> {
        Page {
            items,
            total: self.total,
            page: self.page,
            per_page: self.per_page,
            pages: self.pages,
        }
    }
}

impl Query {
    /// One page, counted from 1, and the total. Order the query by something unique.
    pub async fn paginate(self, page: u64, per_page: u64) -> Result<Page<Row>> {
        self.paginate_as(page, per_page).await
    }

    /// Like [`Self::paginate`], as structs, tuples or single values.
    pub async fn paginate_as<T: FromRow>(self, page: u64, per_page: u64) -> Result<Page<T>> {
        self.check_pageable(per_page)?;
        let skipped = page
            .checked_sub(1)
            .ok_or_else(|| Error::invalid("pages are counted from 1"))?
            .saturating_mul(per_page);
        let rows = self.clone().limit(per_page).offset(skipped).all().await?;
        // A page that is only partly full is the last, and tells the total.
        let length = rows.len() as u64;
        let total = if length < per_page && (length > 0 || page == 1) {
            skipped + length
        } else {
            self.count().await?
        };
        Ok(Page {
            items: rows.into_iter().map(T::from_row).collect::<Result<_>>()?,
            total,
            page,
            per_page,
            pages: total.div_ceil(per_page),
        })
    }

    pub(super) fn check_pageable(&self, per_page: u64) -> Result<()> {
        match (per_page, self.select.is_sliced()) {
            (0, _) => Err(Error::invalid("a page must hold at least one row")),
            (_, true) => Err(Error::invalid(
                "a query with its own `limit` or `offset` cannot be cut into pages",
            )
            .hint("use it as the table of another query")),
            _ => Ok(()),
        }
    }
}
