//! A PgBouncer of the test's own, on a Unix socket in a temporary folder.

use std::fs;
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use sqlx::postgres::PgConnectOptions;
use tempfile::TempDir;
use yorm::__private::Address;
use yorm_test::TestDb;

const NOBODY: u32 = 65534;
const START_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct PgBouncer {
    pub(super) url: String,
    process: Child,
    _folder: TempDir,
}

impl PgBouncer {
    /// In transaction mode. It takes its server connections in turn, which mixes clients most.
    pub(super) fn start(test: &TestDb) -> Self {
        let settings = "pool_mode = transaction\n\
                        default_pool_size = 3\n\
                        server_round_robin = 1\n\
                        ignore_startup_parameters = extra_float_digits";
        Self::with_settings(test, settings)
    }

    pub(super) fn with_settings(test: &TestDb, settings: &str) -> Self {
        let folder = tempfile::tempdir_in("/tmp").unwrap();
        let path = folder.path().display();

        let file = folder.path().join("pgbouncer.ini");
        let contents = format!(
            "[databases]\n\
             app = {}\n\
             [pgbouncer]\n\
             unix_socket_dir = {path}\n\
             listen_port = 6432\n\
             auth_type = any\n\
             {settings}\n",
            server_login(test)
        );
        fs::write(&file, contents).unwrap();

        let mut command = Command::new("/usr/sbin/pgbouncer");
        command
            .arg(&file)
            .stdout(Stdio::null())
            .stderr(Stdio::null());

        // PgBouncer refuses to run as root. The owner of the server's socket can reach that.
        if fs::metadata(&file).unwrap().uid() == 0 {
            let user = socket_owner(test).unwrap_or(NOBODY);
            chown(folder.path(), Some(user), None).unwrap();
            chown(&file, Some(user), None).unwrap();
            command.uid(user).gid(NOBODY);
        }

        let socket = folder.path().join(".s.PGSQL.6432");
        let pooler = Self {
            url: format!("postgres://app@localhost:6432/app?host={path}"),
            process: command.spawn().expect("PgBouncer is not installed"),
            _folder: folder,
        };

        let started = Instant::now();
        while UnixStream::connect(&socket).is_err() {
            assert!(started.elapsed() < START_TIMEOUT, "PgBouncer did not start");
            std::thread::sleep(Duration::from_millis(10));
        }
        pooler
    }
}

impl Drop for PgBouncer {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// How PgBouncer reaches the test's database.
fn server_login(test: &TestDb) -> String {
    let options: PgConnectOptions = test.url().parse().unwrap();
    let host = match options.get_socket() {
        Some(folder) => folder.display().to_string(),
        None => options.get_host().to_owned(),
    };

    let mut login = format!(
        "host='{host}' port={} user='{}' dbname='{}'",
        options.get_port(),
        options.get_username(),
        test.name()
    );
    if let Some(password) = Address::parse(test.url()).unwrap().password() {
        login.push_str(&format!(" password='{}'", password.replace('\'', "''")));
    }
    login
}

fn socket_owner(test: &TestDb) -> Option<u32> {
    let options: PgConnectOptions = test.url().parse().unwrap();
    let owner = fs::metadata(options.get_socket()?).ok()?.uid();
    (owner != 0).then_some(owner)
}
