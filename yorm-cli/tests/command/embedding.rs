//! The command as a library, with an application's migrations and seeds compiled in.

use std::process::ExitCode;

use yorm::{Migrations, RustMigration, row};
use yorm_cli::Cli;

use crate::project::{CREATE_USERS, CommandProject};

fn application_cli() -> Cli {
    let users = RustMigration::new(1, "users", async |db| {
        db.raw(CREATE_USERS).await?;
        Ok(())
    });

    Cli::new()
        .migrations(Migrations::none().with(users))
        .seed("ada", async |db| {
            db.table("users").insert(row! { "id" => 1 }).await?;
            Ok(())
        })
}

#[test]
fn an_application_embeds_the_command_with_its_own_rust() {
    let project = CommandProject::new(&[]);
    let url = format!("sqlite://{}", project.path("app.db").display());

    let migrated = application_cli().run_with(["app", "migrate", "latest", "--url", &url]);
    assert_eq!(migrated, ExitCode::SUCCESS);

    let seeded = application_cli().run_with(["app", "seed", "run", "--url", &url]);
    assert_eq!(seeded, ExitCode::SUCCESS);

    // The table and the row are there, so the same row cannot be inserted again.
    project.write("seeds/a.sql", "insert into users (id) values (1)");
    project.fails(&format!("seed run --url {url}"), "UNIQUE");
}
