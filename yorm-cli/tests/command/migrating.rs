//! `yorm migrate`

use std::process::Stdio;
use std::time::Duration;

use yorm::Result;
use yorm_test::TestDb;

use crate::{Project, USERS};

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn migrations_are_applied_listed_and_undone(db: TestDb) {
    let project = Project::new(Some(db.url()), &USERS);
    project.expect("migrate version", 0, "none");
    project.expect("migrate latest --dry-run", 0, "create table users");
    project.expect("migrate up", 0, "applying 1_users.up.sql");
    project.expect("migrate make notes", 0, "created migrations/2_notes.up.sql");
    project.expect("migrate:list", 0, "1 applied, 1 pending");
    project.expect("migrate latest", 0, "1 applied");
    let status: serde_json::Value = project
        .expect("migrate status --json", 0, "")
        .parse()
        .unwrap();
    assert_eq!(
        status[1],
        serde_json::json!({ "version": "2", "name": "2_notes.up.sql", "state": "applied", "batch": 2 })
    );
    project.expect("migrate rollback --env production", 1, "--force");
    project.expect("migrate rollback --env production --force", 0, "1 undone");
    project.expect("migrate:currentVersion", 0, "1");
    project.write(USERS[0].0, "select 1;");
    project.expect("migrate status", 3, "was edited");
    project.expect("migrate mark 1 applied", 0, "recorded");
    project.expect("migrate down", 0, "1 undone");
    project.expect("migrate unlock", 0, "nobody");
    project.expect("migrate latest --dir nowhere", 1, "nowhere");
}

#[test]
fn a_check_runs_on_a_scratch_database() {
    let project = Project::new(Some("sqlite://app.db"), &USERS);
    project.expect("migrate check", 0, "1 passed");
    project.write(USERS[1].0, "");
    project.expect("migrate check", 3, "+ table users");
    assert!(!project.path("app.db").exists());
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn after_a_kill_at_any_point_the_next_run_finishes_or_explains(test: TestDb) -> Result<()> {
    const COUNT: usize = 60;
    let (project, db) = (Project::new(Some(test.url()), &[]), test.db());
    for number in 1..=COUNT {
        project.write(
            &format!("migrations/{number}_t.sql"),
            &format!("create table t{number} (n int); insert into t{number} values (1);"),
        );
    }
    let mut kills = 0;
    for round in 0_u64.. {
        let mut child = project
            .command("migrate latest")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // From when it begins its first migration, and a little later each time.
        let _ = std::io::Read::read(child.stdout.as_mut().unwrap(), &mut [0]);
        std::thread::sleep(Duration::from_micros(round * 700));
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        if output.status.success() {
            break;
        } else if let Some((_, rest)) =
            said.split_once("undo what it did and run `yorm migrate mark ")
        {
            assert_eq!(db.engine(), yorm::Engine::MySql, "{said}");
            let version = rest.split(' ').next().unwrap();
            db.schema()
                .drop_table_if_exists(&format!("t{version}"))
                .await?;
            project.expect(&format!("migrate mark {version} pending"), 0, "");
        } else {
            assert_eq!(said, "");
            kills += 1;
        }
    }
    assert!(kills > 0);
    for number in 1..=COUNT {
        assert_eq!(db.table(format!("t{number}")).count().await?, 1);
    }
    Ok(())
}
