//! `yorm migrate status`: prints where each migration stands.

use yorm::migrate::{MigrationState, MigrationStatus};
use yorm::{Error, Result};

use crate::exit::CommandExit;
use crate::output::say;

pub(super) fn print_json(statuses: &[MigrationStatus]) -> Result<()> {
    let json = serde_json::to_string_pretty(statuses).map_err(Error::custom)?;
    say!("{json}");
    Ok(())
}

pub(super) fn print_table(statuses: &[MigrationStatus]) {
    for status in statuses {
        let state = format!("{:?}", status.state).to_lowercase();
        let batch = match status.batch {
            Some(batch) => format!("batch {batch}"),
            None => String::new(),
        };
        let name = status.name.as_ref().unwrap_or(&status.version);

        say!("{state:<8} {batch:<9} {name}");
    }

    let pending = statuses
        .iter()
        .filter(|status| status.state == MigrationState::Pending)
        .count();
    let applied = statuses.len() - pending;
    say!("{applied} applied, {pending} pending");
}

/// Prints an error for each migration on which the ledger and the files disagree.
pub(super) fn report_drift(statuses: &[MigrationStatus]) -> CommandExit {
    let mut exit = CommandExit::Success;

    for error in statuses.iter().filter_map(MigrationStatus::drift) {
        eprintln!("error: {error}");
        exit = CommandExit::Difference;
    }

    exit
}
