//! `yorm db` and `yorm test`

use std::fs::{File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::thread::sleep;
use std::time::Duration;

use yorm::{Db, Result};
use yorm_test::TestDb;

use crate::{Project, USERS};

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn a_database_is_created_reset_copied_emptied_and_dropped(test: TestDb) -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let name = |suffix: &str| match test.engine() {
        yorm::Engine::Sqlite => folder.path().join(suffix).display().to_string(),
        _ => format!("{suffix}_{}", &test.name()[5..]),
    };
    let url = |suffix: &str| match test.engine() {
        yorm::Engine::Sqlite => format!("sqlite://{}", name(suffix)),
        _ => test.url().replace(test.name(), &name(suffix)),
    };
    let users = async |suffix: &str| {
        Db::connect(&url(suffix))
            .await?
            .table("users")
            .count()
            .await
    };
    let project = Project::new(
        Some(&url("app")),
        &[USERS[0], ("seeds/users.yml", "- { id: 1 }")],
    );
    project.expect("db create", 0, "was created");
    project.expect("db create", 0, "exists already");
    project.expect("db reset --seed", 0, "users: 1 row");
    project.expect(&format!("db copy {}", name("copy")), 0, "was copied");
    project.expect("db truncate --except users", 0, "emptied");
    assert_eq!(users("app").await?, 1);
    project.expect("db truncate", 0, "emptied");
    assert_eq!((users("app").await?, users("copy").await?), (0, 1));
    project.expect("migrate version", 0, "1");
    project.expect("db drop --env production", 1, "--force");
    project.expect("db drop", 0, "was dropped");
    Project::new(Some(&url("copy")), &[]).expect("db drop", 0, "was dropped");
    Ok(())
}

#[test]
fn any_program_is_lent_a_migrated_database() {
    let script = format!(
        "{0} migrate status && {0} test status && exit 7",
        env!("CARGO_BIN_EXE_yorm")
    );
    let project = Project::new(None, &[USERS[0], ("run.sh", &script)]);
    let printed = project.expect("test exec -- sh run.sh", 7, "1 applied, 0 pending");
    assert!(printed.contains("psql"), "{printed}");
    project.expect(
        "test exec -- no-such-program",
        1,
        "cannot run no-such-program",
    );
}

#[test]
fn a_failed_programs_database_is_kept_opened_and_cleaned() {
    let mut project = Project::new(
        None,
        &[
            USERS[0],
            (".env", "YORM_TEST_KEEP=failed"),
            ("sql", "select 'rows: ' || count(*) from users"),
        ],
    );
    // `clean` must see only what this test has kept.
    let folder = tempfile::Builder::new()
        .permissions(Permissions::from_mode(0o755))
        .tempdir_in("/tmp")
        .unwrap();
    project
        .variables
        .push(("TMPDIR", folder.path().display().to_string()));
    project.expect("test exec -- false", 1, "is kept");
    let is_listed = |_: &u32| {
        project
            .expect("test status --json", 0, "")
            .contains("\"kept\"")
            || {
                sleep(Duration::from_millis(50));
                false
            }
    };
    assert!((0..200).find(is_listed).is_some());
    let shell = project
        .command("test shell")
        .stdin(File::open(project.path("sql")).unwrap())
        .output()
        .unwrap();
    assert!(
        String::from_utf8_lossy(&shell.stdout).contains("rows: 0"),
        "{shell:?}"
    );
    project.expect("test clean", 0, "1 removed");
    project.expect("test status", 0, "0 test databases");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
