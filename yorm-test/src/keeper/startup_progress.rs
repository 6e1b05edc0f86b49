//! What a server's start is waiting for, so that the tests which wait for it can be told.

use std::cell::RefCell;
use std::rc::Rc;

/// The current step, in words for the user. Clones share it.
#[derive(Clone, Default)]
pub(super) struct StartupProgress(Rc<RefCell<String>>);

impl StartupProgress {
    pub(super) fn set(&self, step: impl Into<String>) {
        self.0.replace(step.into());
    }

    pub(super) fn current(&self) -> String {
        self.0.borrow().clone()
    }
}
