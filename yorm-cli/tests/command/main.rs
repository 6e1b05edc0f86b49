//! The `yorm` command, run as a user runs it.

mod databases;
mod migrating;
mod schemas;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

/// A folder to run the command in.
struct Project {
    folder: tempfile::TempDir,
    variables: Vec<(&'static str, String)>,
}

impl Project {
    fn new(url: Option<&str>, files: &[(&str, &str)]) -> Self {
        let project = Self {
            folder: tempfile::tempdir().unwrap(),
            variables: Vec::from_iter(url.map(|url| ("DATABASE_URL", url.to_owned()))),
        };
        files
            .iter()
            .for_each(|(name, text)| project.write(name, text));
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_yorm"));
        for (name, _) in std::env::vars().filter(|(name, _)| {
            ["NEXTEST", "YORM_", "DATABASE_URL", "CARGO_"]
                .iter()
                .any(|start| name.starts_with(start))
        }) {
            command.env_remove(name);
        }
        command
            .args(words.split(' '))
            .current_dir(self.folder.path())
            .envs(self.variables.clone())
            .stdin(Stdio::null());
        command
    }

    /// Requires an exit code and some words, and gives all that was printed.
    #[track_caller]
    fn expect(&self, words: &str, code: i32, says: &str) -> String {
        let output = self.command(words).output().unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(
            output.status.code() == Some(code) && printed.contains(says),
            "yorm {words}: {}, wanted {code} and `{says}`:\n{printed}",
            output.status
        );
        printed
    }
}

const USERS: [(&str, &str); 2] = [
    (
        "migrations/1_users.up.sql",
        "create table users (id int primary key, name varchar(20));",
    ),
    ("migrations/1_users.down.sql", "drop table users;"),
];

#[test]
fn a_new_project_goes_from_init_to_seeded() {
    let project = Project::new(None, &[]);
    project.expect("migrate latest", 1, "or give --url");
    project.expect("init", 0, "created .config/yorm.toml");
    let made = project.expect("migrate:make create_users", 0, "_create_users.down.sql");
    project.write(
        made.lines().next().unwrap().trim_start_matches("created "),
        USERS[0].1,
    );
    project.expect("migrate:latest", 0, "1 applied");
    project.expect("seed:make users -x csv", 0, "created seeds/users.csv");
    project.expect("seed make users -x csv", 1, "cannot be created");
    project.write("seeds/users.csv", "id,name\n1,Ada\n2,Bob");
    project.expect("seed:run --specific=users.csv", 0, "users: 2 rows");
    project.expect("init", 0, "left as it is");
    project.expect("completions bash", 0, "rollback");
}

#[test]
fn a_mistake_in_the_arguments_is_2_and_shows_no_password() {
    let project = Project::new(None, &[]);
    project.expect("migrate lates", 2, "latest");
    assert!(
        !project
            .expect(
                "migrate latest postgres://ada:SECRET@localhost/app",
                2,
                "--url"
            )
            .contains("SECRET")
    );
    project.expect("migrate make ../up", 1, "cannot be part of a file's name");
}

#[test]
fn an_application_embeds_the_command_with_its_own_rust() {
    let project = Project::new(None, &[]);
    let url = format!("sqlite://{}", project.path("app.db").display());
    let migration =
        yorm::RustMigration::new(1, "users", async |db| db.raw(USERS[0].1).await.map(drop));
    for words in [["migrate", "latest"], ["seed", "run"]] {
        let cli = yorm_cli::Cli::new().migrations(yorm::Migrations::none().with(migration.clone()));
        let cli = cli.seed("ada", async |db| {
            db.table("users")
                .insert(yorm::row! { "id" => 1 })
                .await
                .map(drop)
        });
        assert_eq!(
            cli.run_with(["app", words[0], words[1], "--url", &url]),
            std::process::ExitCode::SUCCESS
        );
    }
    project.write("seeds/a.sql", "insert into users (id) values (1)");
    project.expect(&format!("seed run --url {url}"), 1, "UNIQUE");
}
