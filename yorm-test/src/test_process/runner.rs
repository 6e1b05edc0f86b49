//! Finds the process whose end is the end of the run.

use std::env;

use yorm::__private::ErrorExt;

use crate::shared::os::Process;
use crate::{Result, failure};

/// nextest, `cargo test` or rustdoc, or else this process.
pub(crate) fn runner() -> Result<Process> {
    let parent = || Process::ancestors().next();
    let found = if nextest_test_name().is_some() {
        // A wrapper script may stand between. An orphan's parent is init, which never ends.
        (Process::ancestors().find(|(_, name)| name == "cargo-nextest"))
            .or_else(|| Process::ancestors().find(|(_, name)| name.contains("nextest")))
            .or_else(|| parent().filter(|(parent, _)| parent.id > 1))
    } else {
        // Merged doctests have a harness between them and rustdoc.
        parent().filter(|(_, name)| name == "cargo").or_else(|| {
            Process::ancestors()
                .take(2)
                .find(|(_, name)| name == "rustdoc")
        })
    };
    (found.map(|(process, _)| process).or_else(Process::current))
        .ok_or_else(|| failure!("yorm-test cannot see its own process").hint("mount /proc"))
}

/// The test that nextest started this very process for. Its children inherit the variables, but
/// not the arguments.
pub(crate) fn nextest_test_name() -> Option<String> {
    env::var_os("NEXTEST_RUN_ID")?;
    let mut arguments = env::args_os()
        .skip_while(|argument| argument != "--exact")
        .skip(1);
    let name = arguments.next()?.into_string().ok()?;
    // Older versions of nextest do not set this one.
    env::var("NEXTEST_TEST_NAME")
        .ok()
        .is_none_or(|announced| announced == name)
        .then_some(name)
}
