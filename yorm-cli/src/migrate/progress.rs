//! Tells the user what the migrator is doing while it applies or undoes.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use yorm::Result;
use yorm::migrate::{MigrationStep, Migrator};

use crate::output::say;

/// If no migration has begun after this long, the migrator is taken to be waiting for the lock.
const LOCK_NOTICE_DELAY: Duration = Duration::from_secs(3);

/// The words for one direction.
pub(super) struct ProgressWording {
    before_file: &'static str,
    after_count: &'static str,
    nothing_to_do: &'static str,
}

pub(super) const APPLYING: ProgressWording = ProgressWording {
    before_file: "applying",
    after_count: "applied",
    nothing_to_do: "nothing to apply",
};

pub(super) const UNDOING: ProgressWording = ProgressWording {
    before_file: "undoing with",
    after_count: "undone",
    nothing_to_do: "nothing to undo",
};

/// Runs `work`, and prints each file's name as it begins, and the total at the end.
pub(super) async fn show(
    migrator: Migrator,
    wording: &'static ProgressWording,
    work: impl AsyncFnOnce(&Migrator) -> Result<Vec<MigrationStep>>,
) -> Result<()> {
    let has_begun = Arc::new(AtomicBool::new(false));
    let lock_notice = tokio::spawn(warn_unless_begun(has_begun.clone()));

    let migrator = migrator.on_start(move |name| {
        has_begun.store(true, Ordering::Relaxed);
        say!("{} {name}", wording.before_file);
    });
    let result = work(&migrator).await;
    lock_notice.abort();

    match result?.len() {
        0 => say!("{}", wording.nothing_to_do),
        count => say!("{count} {}", wording.after_count),
    }
    Ok(())
}

async fn warn_unless_begun(has_begun: Arc<AtomicBool>) {
    tokio::time::sleep(LOCK_NOTICE_DELAY).await;

    if !has_begun.load(Ordering::Relaxed) {
        eprintln!(
            "waiting for another process to finish migrating; \
             if it hangs, run `yorm migrate unlock`"
        );
    }
}
