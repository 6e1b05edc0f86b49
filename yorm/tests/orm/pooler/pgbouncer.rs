//! A PgBouncer of the test's own, on a Unix socket in a temporary folder.

use std::net::Shutdown;
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::net::{UnixListener, UnixStream};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use sqlx::postgres::PgConnectOptions;
use tempfile::TempDir;
use yorm::__private::Address;
use yorm_test::TestDb;

const NOBODY: u32 = 65534;
const START_TIMEOUT: Duration = Duration::from_secs(30);

pub(crate) struct PgBouncer {
    pub(crate) url: String,
    process: Child,
    _folder: TempDir,
}

impl PgBouncer {
    /// In transaction mode. It takes its server connections in turn, which mixes clients most.
    pub(crate) fn start(test: &TestDb) -> Self {
        let settings = "pool_mode = transaction\n\
                        default_pool_size = 3\n\
                        server_round_robin = 1\n\
                        ignore_startup_parameters = extra_float_digits";
        Self::with_settings(test, settings)
    }

    pub(crate) fn with_settings(test: &TestDb, settings: &str) -> Self {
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
            server_login(test, folder.path())
        );
        fs::write(&file, contents).unwrap();

        let mut command = Command::new("/usr/sbin/pgbouncer");
        command
            .arg(&file)
            .stdout(Stdio::null())
            .stderr(Stdio::null());

        // PgBouncer refuses to run as root.
        if fs::metadata(&file).unwrap().uid() == 0 {
            chown(folder.path(), Some(NOBODY), None).unwrap();
            for entry in fs::read_dir(folder.path()).unwrap() {
                chown(entry.unwrap().path(), Some(NOBODY), None).unwrap();
            }
            command.uid(NOBODY).gid(NOBODY);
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
            thread::sleep(Duration::from_millis(10));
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
fn server_login(test: &TestDb, folder: &Path) -> String {
    let options: PgConnectOptions = test.url().parse().unwrap();
    let place = match options.get_socket() {
        Some(server_folder) => {
            let server = server_folder.join(format!(".s.PGSQL.{}", options.get_port()));
            relay(&folder.join(".s.PGSQL.5432"), &server);
            format!("host='{}' port=5432", folder.display())
        }
        None => format!("host='{}' port={}", options.get_host(), options.get_port()),
    };

    let mut login = format!(
        "{place} user='{}' dbname='{}'",
        options.get_username(),
        test.name()
    );
    if let Some(password) = Address::parse(test.url()).unwrap().password() {
        login.push_str(&format!(" password='{}'", password.replace('\'', "''")));
    }
    login
}

/// Passes connections on from this process, since a private server admits no other user.
fn relay(socket: &Path, server: &Path) {
    let listener = UnixListener::bind(socket).unwrap();
    let server = server.to_owned();

    thread::spawn(move || {
        for client in listener.incoming() {
            let client = client.unwrap();
            let server = UnixStream::connect(&server).unwrap();

            forward(client.try_clone().unwrap(), server.try_clone().unwrap());
            forward(server, client);
        }
    });
}

fn forward(mut from: UnixStream, mut to: UnixStream) {
    thread::spawn(move || {
        let _ = io::copy(&mut from, &mut to);
        let _ = to.shutdown(Shutdown::Both);
    });
}
