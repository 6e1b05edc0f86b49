//! Seeded random values, for property tests that await a database between their steps.

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

/// Gives the same values in every run.
pub(crate) struct Random(TestRunner);

impl Random {
    pub(crate) fn new() -> Self {
        Self(TestRunner::deterministic())
    }

    pub(crate) fn draw<S: Strategy>(&mut self, strategy: S) -> S::Value {
        strategy.new_tree(&mut self.0).unwrap().current()
    }

    pub(crate) fn flip(&mut self) -> bool {
        self.draw(any::<bool>())
    }
}
