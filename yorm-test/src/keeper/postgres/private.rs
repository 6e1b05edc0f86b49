//! Starts a private Postgres from the installed binaries.

use std::fs::{self, DirBuilder, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use async_trait::async_trait;
use yorm::__private::Address;
use yorm::__private::ErrorExt;

use crate::keeper::local::{self, Installation};
use crate::shared::os::{self, Account, Signal};
use crate::shared::scratch::Scratch;
use crate::{Result, failure};

const PLACES: &[(&str, &str)] = &[
    ("/usr/lib/postgresql", ""),
    ("/usr", "pgsql-"),
    ("/opt/homebrew/opt", "postgresql"),
    ("/usr/local/opt", "postgresql"),
    ("/home/linuxbrew/.linuxbrew/opt", "postgresql"),
    ("/Applications/Postgres.app/Contents/Versions", ""),
    ("/usr/local", "pgsql"),
];

const TUNING: &[&str] = &[
    "fsync=off",
    "synchronous_commit=off",
    "full_page_writes=off",
    "max_wal_size=128MB",
    "min_wal_size=32MB",
    "autovacuum=off",
    "jit=off",
    "timezone=UTC",
    "log_checkpoints=off",
    // The text of a failed statement may hold a password, and the log may be shown.
    "log_min_error_statement=panic",
    // The keeper starts a new server, so that no test meets one in recovery.
    "restart_after_crash=off",
    // Shared memory is then in files of the server's folder, and goes with it.
    "dynamic_shared_memory_type=mmap",
];

struct Binaries(PathBuf);

/// The folder with `initdb` and `postgres`: the given one, or the first that is found.
pub(in crate::keeper) fn find(given: Option<&Path>) -> Option<Box<dyn Installation>> {
    let in_folders = |folders: Vec<PathBuf>| {
        let beside_initdb = |folder: PathBuf| {
            Some(
                folder
                    .join("initdb")
                    .canonicalize()
                    .ok()?
                    .parent()?
                    .to_owned(),
            )
        };
        folders
            .into_iter()
            .filter_map(beside_initdb)
            .find(|folder| folder.join("postgres").is_file())
    };
    let by_pg_config = || {
        let output = Command::new("pg_config").arg("--bindir").output().ok()?;
        in_folders(vec![
            String::from_utf8(output.stdout)
                .ok()?
                .lines()
                .next()?
                .into(),
        ])
    };
    let folder = match given {
        Some(folder) => in_folders(vec![folder.to_owned()]),
        None => in_folders(local::on_path())
            .or_else(by_pg_config)
            .or_else(|| in_folders(local::versioned(PLACES))),
    };
    Some(Box::new(Binaries(folder?)))
}

impl Binaries {
    fn command(&self, program: &str, account: Option<&Account>) -> Command {
        let mut command = Command::new(self.0.join(program));
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"PG"))
        {
            command.env_remove(name);
        }
        // On macOS the server will not start without a valid locale.
        command.env("LC_ALL", "C");
        if let Some(account) = account {
            command.uid(account.user).gid(account.group);
        }
        command
    }
}

#[async_trait(?Send)]
impl Installation for Binaries {
    async fn start(&self, scratch: &Scratch, settings: &[(String, String)]) -> Result<Address> {
        let account = unprivileged()?;
        let home = scratch.path.join("pg");
        let data = home.join("data");
        let unwritable = |error: io::Error| failure!("cannot prepare {}: {error}", home.display());
        furnish(&scratch.path, &home, account.as_ref()).map_err(unwritable)?;

        let locale = ["en_US.UTF-8", "C.UTF-8"]
            .into_iter()
            .find(|locale| os::has_locale(locale))
            .unwrap_or("C");
        let mut initdb = self.command("initdb", account.as_ref());
        initdb
            .args([
                "--no-sync",
                "--username=postgres",
                "--encoding=UTF8",
                "--lc-messages=C",
                "--auth=reject",
                "--locale",
                locale,
                "--pgdata",
            ])
            .arg(&data);
        // Without this, initdb tries every time zone to find the machine's.
        initdb.env("TZ", "UTC");
        local::prepare(initdb, scratch).await?;
        admit(&data, account.is_some()).map_err(unwritable)?;

        let mut server = self.command("postgres", account.as_ref());
        server
            .arg("-D")
            .arg(&data)
            .arg("-k")
            .arg(&home)
            .args(["-p", "5432", "-h", ""]);
        let limit = format!("max_connections={}", local::connections());
        let settings = settings.iter().map(|(key, value)| format!("{key}={value}"));
        for setting in TUNING
            .iter()
            .map(ToString::to_string)
            .chain([limit])
            .chain(settings)
        {
            server.args(["-c", &setting]);
        }
        let socket = Address::escape(&home.to_string_lossy());
        let address = Address::parse(&format!(
            "postgres://postgres@{socket}:5432/postgres?sslmode=disable"
        ))?;
        local::serve(server, scratch, &address, Signal::Quit).await?;
        // The seventh line has the key and the id of a segment that would outlive a killed server.
        let lock_file = fs::read_to_string(data.join("postmaster.pid")).unwrap_or_default();
        if let Some(id) = lock_file
            .lines()
            .nth(6)
            .and_then(|line| line.split_whitespace().nth(1)?.parse().ok())
        {
            os::doom_shared_memory(id);
        }
        Ok(address)
    }
}

/// Postgres will not run as root, so for root this is who runs it.
fn unprivileged() -> Result<Option<Account>> {
    if os::user_id() != 0 {
        return Ok(None);
    }
    let account = ["postgres", "nobody"].into_iter().find_map(Account::named);
    account.map(Some).ok_or_else(|| {
        failure!("Postgres will not run as root, and there is no user `postgres` or `nobody` to run it as")
            .hint("add one")
    })
}

/// Makes the folder for the data and the socket, which only the server's user may enter.
fn furnish(parent: &Path, home: &Path, account: Option<&Account>) -> io::Result<()> {
    DirBuilder::new().mode(0o700).create(home)?;
    let Some(account) = account else {
        return Ok(());
    };
    fs::set_permissions(parent, Permissions::from_mode(0o711))?;
    chown(home, Some(account.user), Some(account.group))
}

/// The folder keeps everyone else out, but for the account that runs root's server. That one is
/// shared with other services, so it is let in only with a role's password.
fn admit(data: &Path, is_for_root: bool) -> io::Result<()> {
    let superuser = match Account::current().filter(|_| is_for_root) {
        Some(root) => {
            fs::write(
                data.join("pg_ident.conf"),
                format!("tests \"{}\" postgres\n", root.name),
            )?;
            "peer map=tests"
        }
        None => "trust",
    };
    fs::write(
        data.join("pg_hba.conf"),
        format!("local all,replication postgres {superuser}\nlocal all,replication all md5\n"),
    )
}
