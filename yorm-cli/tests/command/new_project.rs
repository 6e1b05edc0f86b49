//! The first steps in an empty folder: `yorm init`, `migrate make` and `seed make`.

use crate::project::{CREATE_USERS, CommandProject};

#[test]
fn without_a_configuration_a_url_is_asked_for() {
    let project = CommandProject::new(&[]);

    project.fails("migrate latest", "or give --url");
}

#[test]
fn a_new_project_goes_from_init_to_seeded() {
    let project = CommandProject::new(&[]);
    project.succeeds("init", "created .config/yorm.toml");

    let printed = project.succeeds("migrate:make create_users", "_create_users.down.sql");
    let first_line = printed.lines().next().unwrap();
    let up_file = first_line.trim_start_matches("created ");
    project.write(up_file, CREATE_USERS);
    project.succeeds("migrate:latest", "1 applied");

    project.succeeds("seed:make users -x csv", "created seeds/users.csv");
    project.write("seeds/users.csv", "id,name\n1,Ada\n2,Bob");
    project.succeeds("seed:run --specific=users.csv", "users: 2 rows");
}

#[test]
fn a_second_init_leaves_the_configuration_alone() {
    let project = CommandProject::new(&[]);
    project.run("init");

    project.succeeds("init", "left as it is");
}

#[test]
fn a_new_seed_never_overwrites_a_file() {
    let project = CommandProject::new(&[]);
    project.run("init");
    project.run("seed make users -x csv");

    project.fails("seed make users -x csv", "cannot be created");
}
