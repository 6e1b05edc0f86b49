//! Remembers whether the sessions of a pool may have left UTC, in which sqlx starts them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const NAMES_OF_UTC: &[&str] = &["UTC", "Etc/UTC", "+00:00"];

/// Once set it stays set, since any of the pool's connections may be the one.
#[derive(Default)]
pub(super) struct TimeZoneWatch(AtomicBool);

impl TimeZoneWatch {
    pub(super) fn may_differ_from_utc(&self) -> bool {
        self.0.load(Relaxed)
    }

    /// Notes the zone that a session says it has.
    pub(super) fn note_zone(&self, name: &str) {
        if !NAMES_OF_UTC.contains(&name) {
            self.0.store(true, Relaxed);
        }
    }

    /// Notes SQL that is about to be sent, in case it sets the zone.
    pub(super) fn note_sql(&self, sql: &str) {
        let sets_zone = |statement: &str| {
            let start = statement.trim_start().get(.."set".len());
            start.is_some_and(|word| word.eq_ignore_ascii_case("set"))
                && statement.to_ascii_lowercase().contains("zone")
        };

        if sql.split(';').any(sets_zone) {
            self.0.store(true, Relaxed);
        }
    }
}
