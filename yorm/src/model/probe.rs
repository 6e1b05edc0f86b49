//! Asks the compiler which traits a model has, since a derive cannot see the others beside it.

#![allow(missing_docs, reason = "only the derive sees these")]

use std::fmt;
use std::marker::PhantomData;

/// `Probe::<M>::FORMAT` and `EQUALS` are the model's own if it has the trait, and else those of [`Lacks`].
///
/// `(&&&Probe::<M>(PhantomData)).check_debug()` finds the first of the last three traits here that applies.
pub struct Probe<M>(pub PhantomData<M>);

impl<M: fmt::Debug> Probe<M> {
    pub const FORMAT: fn(&M, &mut fmt::Formatter<'_>) -> fmt::Result = M::fmt;
}

impl<M: PartialEq> Probe<M> {
    pub const EQUALS: fn(&M, &M) -> bool = M::eq;
}

/// These are never called: a relation's field has a trait only if its model has.
pub trait Lacks<M> {
    const FORMAT: fn(&M, &mut fmt::Formatter<'_>) -> fmt::Result = |_, f| f.write_str("..");
    const EQUALS: fn(&M, &M) -> bool = |_, _| false;
}

impl<M> Lacks<M> for Probe<M> {}

/// Marks the `Debug` that `ModelDebug` wrote.
pub trait HidesFields {}

pub trait SafeDebug {
    fn check_debug(&self) {}
}

pub trait LeaksFields {
    #[deprecated = "this model's `Debug` may print its hidden fields; derive `ModelDebug` in its place"]
    fn check_debug(&self) {}
}

pub trait NoDebug {
    fn check_debug(&self) {}
}

impl<M: HidesFields> SafeDebug for &&Probe<M> {}
impl<M: fmt::Debug> LeaksFields for &Probe<M> {}
impl<M> NoDebug for Probe<M> {}
