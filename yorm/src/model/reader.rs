//! Hands a model its columns one by one, from a row or from what a new record was given.

#![allow(missing_docs, reason = "only the derive sees these")]

use std::sync::Arc;

use super::meta::Meta;
use super::snapshot::{pack, pack_plain};
use super::state::Origin;
use super::{Lazy, State};
use crate::{Error, FromValue, Result, Row, Value};

pub(super) enum Input<'a> {
    /// The next position in it, and the lazy columns that it has.
    Row(&'a Row, usize, &'a [usize]),
    Given(&'a mut [Option<Value>]),
}

pub struct Reader<'a> {
    meta: &'static Meta,
    input: Input<'a>,
    /// The column that is next.
    index: usize,
    snapshot: &'a mut Vec<u8>,
    origin: Option<&'a Arc<Origin>>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(
        meta: &'static Meta,
        input: Input<'a>,
        scratch: &'a mut Vec<u8>,
        origin: Option<&'a Arc<Origin>>,
    ) -> Self {
        scratch.clear();
        Self {
            meta,
            input,
            index: 0,
            snapshot: scratch,
            origin,
        }
    }

    /// A value that a new record is given is not in its snapshot, so it counts as changed.
    fn take(&mut self) -> Result<Option<Value>> {
        let index = self.index;
        self.index += 1;
        match &mut self.input {
            Input::Row(_, _, included)
                if self.meta.columns[index].is_lazy && !included.contains(&index) =>
            {
                pack(None, self.snapshot);
                Ok(None)
            }
            Input::Row(row, position, _) => {
                let value = row.value(*position)?;
                *position += 1;
                pack(Some(&value), self.snapshot);
                Ok(Some(value))
            }
            Input::Given(values) => {
                pack(None, self.snapshot);
                Ok(values[index].take())
            }
        }
    }

    #[cold]
    fn blame(&self, error: &Error) -> Error {
        Error::conversion(format!(
            "{}.{}: {error}",
            self.meta.name,
            self.meta.columns[self.index - 1].field
        ))
    }

    #[inline]
    fn convert<T: FromValue>(&mut self) -> Result<Option<T>> {
        if let Input::Row(row, position, _) = &mut self.input
            && !self.meta.columns[self.index].is_lazy
            && let Some(plain) = row.plain(*position)
        {
            (*position, self.index) = (*position + 1, self.index + 1);
            pack_plain(plain, self.snapshot);
            return plain.to().map(Some).map_err(|error| self.blame(&error));
        }
        self.take()
            .and_then(|value| value.map(T::from_value).transpose())
            .map_err(|error| self.blame(&error))
    }

    #[cold]
    fn lacking(&self) -> Error {
        Error::invalid(format!(
            "a new {} needs its `{}`",
            self.meta.name,
            self.meta.columns[self.index - 1].field
        ))
    }

    #[inline]
    pub fn required<T: FromValue>(&mut self) -> Result<T> {
        self.convert()?.ok_or_else(|| self.lacking())
    }

    /// A stand-in is kept in the snapshot, so that it is not written unless it is changed.
    #[inline]
    pub fn optional<T: FromValue + Into<Value> + Default>(&mut self) -> Result<T> {
        let start = self.snapshot.len();
        Ok(self.convert()?.unwrap_or_else(|| {
            self.snapshot.truncate(start);
            pack(Some(&T::default().into()), self.snapshot);
            T::default()
        }))
    }

    pub fn lazy<T: FromValue>(&mut self) -> Result<Lazy<T>> {
        match self.convert()? {
            None if matches!(self.input, Input::Given(_))
                && self.meta.columns[self.index - 1].is_required =>
            {
                Err(self.lacking())
            }
            value => Ok(Lazy(value)),
        }
    }

    #[inline]
    pub fn state(&self) -> State {
        State {
            snapshot: self.snapshot.as_slice().into(),
            origin: self.origin.cloned(),
        }
    }
}
