//! Runs the rows of one table in turns on one server, and prints the table.

use yorm::{Engine, Manager, Migrations};
use yorm_test::{Isolation, TestDb};

use crate::Result;
use crate::measure::Row;
use crate::suite::{Strategy, Suite, project};

const ROUNDS: usize = 9;

/// A row that first takes more seconds than this varies less, and runs only in every third round.
const LONG_SECONDS: f64 = 8.0;

/// The password `postgres`, hashed once, as the documentation advises.
const QUICK_PASSWORD: &str = "SCRAM-SHA-256$1:dGVzdHMgb25seQ==\
    $3lyApNch1ccH/5GDR9lkmxoErvRRdxh6DtEJSgSKDJM=:+j/n0jWFG5NQd9oVeXNRA7RMIgR5pw8CTibCI/Eil3s=";

/// One table, with a row for each strategy at each number of tests.
pub struct Benchmark {
    pub engine: Engine,
    pub test_counts: &'static [usize],
    pub tables: usize,
    pub strategies: &'static [Strategy],
    pub extra_rows: ExtraRows,
}

/// Rows that run the first suite again under other conditions.
pub enum ExtraRows {
    None,
    PostgresFeatureAlone,
    PasswordLogins,
}

impl Benchmark {
    pub async fn run(&self) -> Result<()> {
        let suites = self.suites();
        for suite in &suites {
            suite.write()?;
        }

        // The rows without isolation share this database, and those that clone copy it.
        let shared = self.empty_database().await?;
        let migrations = Migrations::from_dir(project().join(suites[0].migrations()));
        Manager::new(shared.url())?.migrate(&migrations).await?;

        // The suites get this URL, so that all of them use the same server.
        let server = self.empty_database().await?;
        let mut rows = self.rows(&suites, &server).await?;

        // The rows take turns, so that a slow minute of the machine is shared among them.
        for round in 0..ROUNDS {
            for row in &mut rows {
                if round % 3 == 0 || row.seconds[0] < LONG_SECONDS {
                    row.measure(shared.url())?;
                }
            }
        }

        print_table(rows);
        Ok(())
    }

    fn suites(&self) -> Vec<Suite> {
        let mut suites = Vec::new();
        for &tests in self.test_counts {
            for &strategy in self.strategies {
                suites.push(Suite {
                    engine: self.engine,
                    strategy,
                    tests,
                    tables: self.tables,
                });
            }
        }
        suites
    }

    async fn empty_database(&self) -> yorm::Result<TestDb> {
        TestDb::builder()
            .engine(self.engine)
            .isolation(Isolation::Fresh)
            .migrations(Migrations::none())
            .create()
            .await
    }

    async fn rows(&self, suites: &[Suite], server: &TestDb) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for suite in suites {
            let label = format!("{:?}", suite.strategy);
            rows.push(Row::new(&label, *suite, server.url()));
        }

        match self.extra_rows {
            ExtraRows::None => {}
            ExtraRows::PostgresFeatureAlone => {
                let label = "Truncate, feature `postgres` alone";
                let mut row = Row::new(label, suites[0], server.url());
                row.cargo_flags = &["--no-default-features"];
                rows.insert(1, row);
            }
            ExtraRows::PasswordLogins => {
                let usual = create_login(server, "usual", "postgres").await?;
                rows.push(Row::new("SCRAM", suites[0], &usual));

                let quick = create_login(server, "quick", QUICK_PASSWORD).await?;
                rows.push(Row::new("SCRAM, 1 iteration", suites[0], &quick));
            }
        }
        Ok(rows)
    }
}

/// Creates a role whose password is `postgres`, and gives the URL that logs in with it.
async fn create_login(server: &TestDb, role: &str, stored_password: &str) -> Result<String> {
    let sql = format!("create role {role} login superuser password '{stored_password}'");
    server.db().raw(sql).await?;

    let login = format!("{role}:postgres@");
    Ok(server.url().replace("postgres@", &login))
}

fn print_table(rows: Vec<Row>) {
    println!("| Strategy | Tests | Seconds | Range | ms a test | Ratio | Keeper, MB |");
    println!("|---|---:|---:|---:|---:|---:|---:|");

    let mut first_row_ms = None;
    for mut row in rows {
        row.seconds.sort_by(f64::total_cmp);
        let least = row.seconds[0];
        let median = row.seconds[row.seconds.len() / 2];
        let most = row.seconds[row.seconds.len() - 1];

        let ms_a_test = 1000.0 * median / row.suite.tests as f64;
        let ratio = ms_a_test / *first_row_ms.get_or_insert(ms_a_test);
        let keeper_mb = row.keeper_kb as f64 / 1024.0;

        println!(
            "| {} | {} | {median:.2} | {least:.1}–{most:.1} | {ms_a_test:.1} | {ratio:.2} \
             | {keeper_mb:.1} |",
            row.label, row.suite.tests,
        );
    }
}
