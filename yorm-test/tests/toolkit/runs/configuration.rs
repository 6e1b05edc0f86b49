//! `.config/yorm.toml`, `.env` and the variables.

use super::project::Project;
use super::server::Server;

const OVERRIDES: &str = "[test]\nisolation = 'rollback'\n\n[[test.overrides]]\nfilter = 'package(api) & test(/^e2e::/)'\nisolation = 'fresh'\n";

#[test]
fn overrides_are_chosen_by_filterset_and_an_argument_wins() {
    let project = Project::new();
    let utf16: Vec<u8> = format!("\u{FEFF}{}", OVERRIDES.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    project.write(".config/yorm.toml", utf16);
    project
        .run("test(e2e)")
        .passed()
        .says("open is Fresh")
        .says("chosen is Truncate")
        .says("billing is Rollback");
}

#[test]
fn a_mistake_is_reported_with_its_line() {
    let project = Project::new();
    for (wrong, right, words) in [
        (
            "isolaton = 'fresh'",
            "isolation = 'fresh'",
            "yorm.toml:6: unknown key `isolaton`",
        ),
        ("'frsh'", "'fresh'", "did you mean `fresh`?"),
        (
            "test(/^e2e::/",
            "test(/^e2e::/)",
            "yorm.toml:5: this filter is not valid",
        ),
        (
            "package(apy)",
            "package(api)",
            "yorm.toml:5: this filter is not valid",
        ),
    ] {
        project.write(".config/yorm.toml", OVERRIDES.replace(right, wrong));
        project.run("test(=passes_1::a)").failed().says(words);
    }
}

#[test]
fn the_binaries_the_settings_and_the_migrations_can_be_chosen() {
    let mut project = Project::new();
    Server::copy_postgres_18(&project.path(""));
    project.write(
        "db/1_other.sql",
        "create view facts as select left(version(), 13) || ' ' || current_setting('work_mem')",
    );
    project.write(".config/yorm.toml", "[test]\nmigrations = 'db'\n[test.postgres]\nbin = 'postgres-18/bin'\nsettings = { work_mem = '9MB' }\n");
    project
        .set("PROBE", "table facts")
        .run("test(probe)")
        .passed()
        .says("PostgreSQL 18 9MB");
    project.write(
        ".config/yorm.toml",
        "[test.postgres.settings]\nwork_mem = 'lots'\n",
    );
    project
        .run("test(probe)")
        .failed()
        .says("stopped before it was ready")
        .says("\"work_mem\": \"lots\"");
    project.write(".config/yorm.toml", "[test.postgres]\nbin = 'db'\n");
    project
        .run("test(probe)")
        .failed()
        .says("`initdb` was not found in");
    project.assert_tidy(Vec::new);
}

#[test]
fn a_table_is_left_alone_unless_it_refers_to_one_that_is_not() {
    let project = Project::new();
    project.write(".config/yorm.toml", "[test]\nleave-alone = ['notes']\n");
    project
        .run("test(=passes_1::a)")
        .failed()
        .says("public.notes is to be kept, but it refers to public.colors");
    project.write(".config/yorm.toml", "[test]\nleave-alone = ['colors']\n");
    project
        .start("test(passes_1)", &["--test-threads", "1"])
        .finish()
        .failed()
        .says(r#"left: ["spoilt", "spoilt"]"#);
}

#[test]
fn a_remote_database_url_is_refused_before_any_connection() {
    let mut project = Project::new();
    project.write(
        ".env",
        "\u{FEFF}DATABASE_URL=postgres://app:SECRET@db.invalid/app\r\n",
    );
    project
        .run("test(=passes_1::a)")
        .failed()
        .says("DATABASE_URL points to db.invalid")
        .says("YORM_TEST_URL")
        .never_says("SECRET");
    project
        .set("YORM_TEST_SERVER", "local")
        .run("test(=passes_1::a)")
        .passed();
    project.write(".env", "A=1\nB=two SECRET words\n");
    project
        .run("test(=passes_1::a)")
        .failed()
        .says(".env:2: this is not of the form")
        .never_says("SECRET");
}

#[test]
fn a_variable_that_diverts_a_local_url_is_refused_too() {
    let mut project = Project::new();
    // No driver could connect to this, should the guard fail.
    project
        .set("DATABASE_URL", "postgres://localhost:1/app")
        .set("PGHOSTADDR", "not an address");
    project
        .run("test(=passes_1::a)")
        .failed()
        .says("which is not this machine");
}
