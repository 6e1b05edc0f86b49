//! Migrating through PgBouncer in transaction mode.

use std::fs;
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;
use yorm::__private::Address;
use yorm::{Db, Migrations, Result};
use yorm_test::TestDb;

use super::{A_UP, c_in_rust, migrator_for};
use crate::{folder, refused};

const NOBODY: u32 = 65534;

/// PgBouncer in front of a test's database, on a socket in its folder.
struct TransactionPooler {
    process: Child,
    folder: TempDir,
}

impl TransactionPooler {
    fn start(test: &TestDb) -> Result<Self> {
        let server = Address::parse(test.url())?;
        let host = server.host().unwrap();
        let port = server.port().unwrap_or(5432);
        let user = server.user().unwrap();
        let password = server.password().unwrap_or_else(|| "none".to_owned());
        let database = test.name();

        let folder = tempfile::tempdir().unwrap();
        let settings = format!(
            "[databases]\n\
             app = host={host} port={port} dbname={database} user={user} password='{password}'\n\
             [pgbouncer]\n\
             unix_socket_dir = {}\n\
             listen_port = 5432\n\
             auth_type = any\n\
             pool_mode = transaction\n\
             ignore_startup_parameters = extra_float_digits, options\n",
            folder.path().display()
        );
        let file = folder.path().join("pgbouncer.ini");
        fs::write(&file, settings).unwrap();

        let mut command = Command::new("/usr/sbin/pgbouncer");
        command.arg(&file).stderr(Stdio::null());

        // It refuses to run as root, and has to be someone who can reach the server's socket.
        if fs::metadata(&file).unwrap().uid() == 0 {
            let socket = fs::metadata(format!("{host}/.s.PGSQL.{port}"));
            let owner = socket.map_or(NOBODY, |socket| socket.uid());
            chown(folder.path(), Some(owner), None).unwrap();
            command.uid(owner);
        }

        let process = command.spawn().unwrap();
        Ok(Self { process, folder })
    }

    async fn connect(&self) -> Result<Db> {
        let folder = self.folder.path();
        for _ in 0..600 {
            if folder.join(".s.PGSQL.5432").exists() {
                break;
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }

        let url = format!(
            "postgres://app@localhost:5432/app?host={}",
            folder.display()
        );
        Db::connect(&url).await
    }
}

impl Drop for TransactionPooler {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

#[yorm_test::db(migrations = false)]
async fn nothing_is_locked_or_set_through_a_pooler(test: TestDb) -> Result<()> {
    let pooler = TransactionPooler::start(&test)?;
    let db = pooler.connect().await?;
    let files = folder(&[A_UP]);
    let migrator = migrator_for(&db, &files);
    let in_rust = db.migrator(Migrations::none().with(c_in_rust()));

    let words = ["pooler", "the database server itself"];
    refused(migrator.latest().await, &words);
    refused(migrator.mark("1", true).await, &words);
    refused(migrator.unlock().await, &words);
    refused(in_rust.dry_run().latest().await, &words);

    assert!(test.db().schema().inspect().await?.tables.is_empty());
    Ok(())
}
