//! Whatever a test does to its database, the next test gets exactly what a new copy has.
//!
//! The judge is the engine's own dump tool. `runs::shared_servers` runs the Postgres tests again
//! under a restricted role, and counts them.

mod mysql;
mod postgres;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use yorm::Migrations;
use yorm_test::{Engine, Isolation, TestDb};

use crate::try_sql;

/// Splits a change into parts that are sent one after the other, and so in separate transactions.
const THEN: &str = "-- then";

/// A schema that is hard to reset, and the way to see all that is in one of its databases.
struct SchemaUnderTest {
    engine: Engine,
    migrations: &'static str,
    /// The command that prints a database, with its rows in their physical order.
    dump_command: fn(&TestDb) -> std::process::Command,
}

impl SchemaUnderTest {
    async fn open(&self, isolation: Isolation) -> TestDb {
        TestDb::builder()
            .engine(self.engine)
            .isolation(isolation)
            .migrations(Migrations::from_dir(self.migrations))
            .create()
            .await
            .unwrap()
    }

    /// Everything in the database, without what differs between any two dumps.
    fn dump(&self, db: &TestDb) -> String {
        let output = (self.dump_command)(db).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{errors}");

        let dump = String::from_utf8_lossy(&output.stdout).replace(db.name(), "db");
        // pg_dump writes `\restrict` and `\unrestrict` with a random key.
        let lines: Vec<_> = dump
            .lines()
            .filter(|line| !line.contains("restrict "))
            .collect();
        lines.join("\n")
    }

    /// Makes each change alone, and then some random sequences of them. After each, a reset must
    /// give what a new copy has.
    async fn assert_resets_undo(&self, changes: &[&'static str], random_sequences: usize) {
        let new_copy = self.dump(&self.open(Isolation::Fresh).await);
        let db = self.open(Isolation::Truncate).await;

        for change in changes {
            for part in change.split(THEN) {
                let result = try_sql(&db, part).await;
                assert!(result.is_ok(), "{part}: {result:?}");
            }
            db.reset().await.unwrap();
            assert_eq!(self.dump(&db), new_copy, "after {change:?}");
        }

        for sequence in pick_sequences(changes, random_sequences) {
            for part in sequence.iter().flat_map(|change| change.split(THEN)) {
                // An earlier change may have made this one impossible.
                let _ = try_sql(&db, part).await;
            }
            db.reset().await.unwrap();
            assert_eq!(self.dump(&db), new_copy, "after {sequence:?}");
        }
    }
}

/// Random sequences of two to six changes. They are the same in every run.
fn pick_sequences(changes: &[&'static str], count: usize) -> Vec<Vec<&'static str>> {
    let mut runner = TestRunner::deterministic();
    let sequences = prop::collection::vec(prop::sample::select(changes.to_vec()), 2..7);
    (0..count)
        .map(|_| sequences.new_tree(&mut runner).unwrap().current())
        .collect()
}
