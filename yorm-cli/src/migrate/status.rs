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
    let unadopted = statuses
        .iter()
        .filter(|status| is_unadopted(status))
        .count();
    let width = if unadopted > 0 { 9 } else { 8 };

    for status in statuses {
        let state = format!("{:?}", status.state).to_lowercase();
        let batch = match status.batch {
            Some(batch) => format!("batch {batch}"),
            None => String::new(),
        };
        let name = status.name.as_ref().unwrap_or(&status.version);

        say!("{state:<width$} {batch:<9} {name}");
    }

    let pending = statuses
        .iter()
        .filter(|status| status.state == MigrationState::Pending)
        .count();
    let applied = statuses.len() - pending - unadopted;

    if unadopted > 0 {
        say!("{applied} applied, {pending} pending, {unadopted} not adopted");
    } else {
        say!("{applied} applied, {pending} pending");
    }
}

fn is_unadopted(status: &MigrationStatus) -> bool {
    status.state == MigrationState::Unadopted
}

/// Prints an error for each migration on which the ledger and the files disagree.
pub(super) fn report_drift(statuses: &[MigrationStatus]) -> CommandExit {
    let mut exit = CommandExit::Success;

    // Hundreds may wait to be adopted, and one error tells how.
    let (unadopted, others): (Vec<&MigrationStatus>, Vec<_>) =
        statuses.iter().partition(|status| is_unadopted(status));
    let reported = unadopted.into_iter().take(1).chain(others);

    for error in reported.filter_map(MigrationStatus::drift) {
        eprintln!("error: {error}");
        exit = CommandExit::Difference;
    }

    exit
}
