//! The promises of isolation and teardown, on every kind of server.

use std::process::Command;

use super::project::{Project, Run};
use super::server::{PASSWORD, Server};
use super::{output, signal};

/// A project that is set up for one kind of server.
pub(super) struct Site {
    pub(super) project: Project,
    server: Option<Server>,
    /// The keepers whose containers are this project's.
    keepers: std::cell::RefCell<Vec<u32>>,
}

impl Site {
    fn new(engine: &str, variable: (&str, &str), server: Option<Server>) -> Self {
        let mut project = Project::new();
        project.set(variable.0, variable.1).write(
            ".config/yorm.toml",
            format!("[test]\nengine = '{engine}'\n"),
        );
        Self {
            project,
            server,
            keepers: Vec::new().into(),
        }
    }

    fn private(engine: &str) -> Self {
        Self::new(engine, ("YORM_TEST_SERVER", "local"), None)
    }

    fn shared(engine: &str, variable: &str, server: Server) -> Self {
        Self::new(engine, (variable, &server.url.clone()), Some(server))
    }

    pub(super) fn docker() -> Self {
        Self::new("postgres", ("YORM_TEST_IMAGE", "yorm-postgres:local"), None)
    }

    pub(super) fn start_hanging(&self) -> (Run, String) {
        let started = self.project.start_hanging();
        self.keepers
            .borrow_mut()
            .push(self.project.process("--yorm-keeper"));
        started
    }

    pub(super) fn containers(&self) -> Vec<String> {
        let listing = output(Command::new("docker").args([
            "ps",
            "--all",
            "--filter",
            "label=yorm.owner",
            "--format",
            "{{.Label \"yorm.owner\"}} {{.ID}}",
        ]));
        let is_ours = |line: &&str| {
            self.keepers
                .borrow()
                .iter()
                .any(|keeper| line.starts_with(&format!("{keeper}:")))
        };
        listing
            .lines()
            .filter(is_ours)
            .map(|line| line.rsplit(' ').next().unwrap().to_owned())
            .collect()
    }

    pub(super) fn assert_tidy(&self) {
        self.project.assert_tidy(|| {
            [
                self.containers(),
                self.server
                    .as_ref()
                    .map(Server::test_databases)
                    .unwrap_or_default(),
            ]
            .concat()
        });
    }
}

fn tests_are_isolated_from_ones_that_fail_crash_and_are_killed(site: &Site) {
    let run = site
        .project
        .start("package(api) - test(probe)", &["--test-threads", "32"]);

    let (run, _) = site.project.until_hanging(run);
    site.keepers
        .borrow_mut()
        .push(site.project.process("--yorm-keeper"));
    signal(site.project.process("--exact hangs"), libc::SIGKILL);
    run.finish()
        .failed()
        .says("37 passed")
        .says("3 failed")
        .says("the database was yorm_")
        .says("YORM_TEST_KEEP=failed")
        .never_says(PASSWORD);
    site.assert_tidy();
}

fn a_runner_that_is_interrupted_or_killed_leaves_nothing(site: &Site) {
    for ending in [libc::SIGINT, libc::SIGKILL] {
        let (run, _) = site.start_hanging();
        signal(run.child.id(), ending);
        run.finish().failed();
        site.assert_tidy();
    }
}

fn a_killed_keeper_fails_its_tests_and_the_next_run_sweeps_up(site: &Site) {
    let (run, _) = site.start_hanging();
    signal(site.project.process("--yorm-keeper"), libc::SIGKILL);
    run.finish()
        .failed()
        .says("the keeper of the test databases stopped");
    site.project.run("test(=passes_1::a)").passed();
    site.assert_tidy();
}

macro_rules! on_every_server {
    ($($name:ident: $site:expr;)+) => {$(
        mod $name {
            use super::*;
            on_every_server!(@tests $site,
                tests_are_isolated_from_ones_that_fail_crash_and_are_killed
                a_runner_that_is_interrupted_or_killed_leaves_nothing
                a_killed_keeper_fails_its_tests_and_the_next_run_sweeps_up);
        }
    )+};
    (@tests $site:expr, $($test:ident)+) => {$(
        #[test]
        fn $test() {
            super::$test(&$site);
        }
    )+};
}

on_every_server! {
    private_postgres: Site::private("postgres");
    private_mariadb: Site::private("mysql");
    sqlite: Site::private("sqlite");
    postgres_in_docker: Site::docker();
    mariadb_in_docker: Site::new("mysql", ("YORM_TEST_MYSQL_IMAGE", "yorm-mariadb:local"), None);
    restricted_postgres: Site::shared("postgres", "YORM_TEST_URL", Server::postgres());
    restricted_postgres_18: Site::shared("postgres", "DATABASE_URL", Server::postgres_18());
    restricted_mariadb: Site::shared("mysql", "YORM_TEST_MYSQL_URL", Server::mariadb());
}
