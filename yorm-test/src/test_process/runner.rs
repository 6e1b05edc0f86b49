//! Finds out what is running this test, and what it calls the test.

use std::{env, thread};

use yorm::__private::ErrorExt;

use super::own_process;
use crate::shared::os::Process;
use crate::shared::protocol::TestIdentity;
use crate::{Result, failure};

const INIT_PROCESS_ID: u32 = 1;

/// The process whose end is the end of the run: nextest, `cargo test` or rustdoc, or else this one.
pub(super) fn find() -> Result<Process> {
    if let Some(runner) = own_process::inherited_runner() {
        return Ok(runner);
    }

    let runner = if nextest_test_name().is_some() {
        find_nextest()
    } else {
        find_cargo_or_rustdoc()
    };

    runner
        .or_else(Process::current)
        .ok_or_else(|| failure!("yorm-test cannot see its own process").hint("mount /proc"))
}

/// Whether this process runs only one test, and exits after it.
pub(super) fn has_process_to_itself() -> bool {
    nextest_test_name().is_some() || own_process::inherited_runner().is_some()
}

fn find_nextest() -> Option<Process> {
    // It need not be the parent, since a wrapper script may stand between.
    if let Some(nextest) = find_ancestor(|name| name == "cargo-nextest") {
        return Some(nextest);
    }
    if let Some(renamed) = find_ancestor(|name| name.contains("nextest")) {
        return Some(renamed);
    }

    // An orphan's parent is init, which never ends.
    let (parent, _) = Process::ancestors().next()?;
    (parent.id > INIT_PROCESS_ID).then_some(parent)
}

fn find_ancestor(has_name: impl Fn(&str) -> bool) -> Option<Process> {
    let (ancestor, _) = Process::ancestors().find(|(_, name)| has_name(name))?;
    Some(ancestor)
}

fn find_cargo_or_rustdoc() -> Option<Process> {
    let mut ancestors = Process::ancestors();

    let (parent, name) = ancestors.next()?;
    if name == "cargo" || name == "rustdoc" {
        return Some(parent);
    }

    // Merged doctests have a harness between them and rustdoc.
    let (grandparent, name) = ancestors.next()?;
    (name == "rustdoc").then_some(grandparent)
}

/// The current test, as the filters of the configuration know it.
pub(super) fn test_identity() -> TestIdentity {
    match nextest_test_name() {
        Some(name) => TestIdentity {
            name,
            binary_id: env::var("NEXTEST_BINARY_ID").ok(),
            executable: env::args_os().next().map(Into::into),
        },
        // Rust's test harness names each thread for its test.
        None => TestIdentity {
            name: thread::current().name().unwrap_or_default().to_owned(),
            binary_id: None,
            executable: env::current_exe().ok(),
        },
    }
}

/// The test that nextest started this very process for.
///
/// The variables alone cannot tell, since a test's children inherit them. The arguments can.
fn nextest_test_name() -> Option<String> {
    env::var_os("NEXTEST_RUN_ID")?;

    let mut arguments = env::args_os();
    arguments.find(|argument| argument == "--exact")?;
    let name = arguments.next()?.into_string().ok()?;

    // Older versions of nextest do not set this variable.
    match env::var("NEXTEST_TEST_NAME") {
        Ok(announced) if announced != name => None,
        _ => Some(name),
    }
}
