//! Servers that stand for ones that the tests' user does not control.

use std::fs;
use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use super::{open_folder, output, signal, within};

pub(super) const PASSWORD: &str = "tester-SECRET";

/// It has 20 connections, and the user `tester` may do no more than create databases.
pub(super) struct Server {
    pub(super) url: String,
    port: u16,
    is_mysql: bool,
    children: Vec<Child>,
    folder: tempfile::TempDir,
}

fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

impl Server {
    fn new(is_mysql: bool) -> Self {
        let server = Self {
            url: String::new(),
            port: free_port(),
            is_mysql,
            children: Vec::new(),
            folder: open_folder(),
        };
        // This fails for anyone but root, who alone needs it.
        let _ = std::os::unix::fs::chown(server.folder.path(), Some(65534), Some(65534));
        server
    }

    fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        if std::os::unix::fs::MetadataExt::uid(&fs::metadata(self.folder.path()).unwrap()) == 65534
        {
            command.uid(65534).gid(65534);
        }
        command.current_dir(self.folder.path());
        command
    }

    fn spawn(&mut self, command: &mut Command) {
        self.children.push(
            command
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
    }

    /// Debian's Postgres. Logins need TLS and a password.
    pub(super) fn postgres() -> Self {
        let versions = fs::read_dir("/usr/lib/postgresql")
            .unwrap()
            .map(|entry| entry.unwrap().path().join("bin"));
        Self::new(false).start_postgres(
            &versions
                .filter(|bin| bin.join("initdb").exists())
                .max()
                .unwrap(),
            true,
        )
    }

    /// That build has no TLS.
    pub(super) fn postgres_18() -> Self {
        let server = Self::new(false);
        let bin = Self::copy_postgres_18(server.folder.path());
        server.start_postgres(&bin, false)
    }

    /// The checkout may be where the server's user cannot read.
    pub(super) fn copy_postgres_18(folder: &Path) -> PathBuf {
        output(
            Command::new("cp")
                .arg("-r")
                .arg(concat!(
                    env!("CARGO_MANIFEST_DIR"),
                    "/../target/postgres-18"
                ))
                .arg(folder),
        );
        folder.join("postgres-18/bin")
    }

    fn start_postgres(mut self, bin: &Path, has_tls: bool) -> Self {
        output(self.command(bin.join("initdb")).args([
            "--no-sync",
            "--username=postgres",
            "--encoding=UTF8",
            "--locale=C",
            "data",
        ]));
        let certificate = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout data/server.key -out data/server.crt";
        output(self.command("openssl").args(certificate.split(' ')));
        let kind = if has_tls { "hostssl" } else { "host" };
        fs::write(
            self.folder.path().join("data/pg_hba.conf"),
            format!("local all all trust\n{kind} all all 127.0.0.1/32 scram-sha-256\n"),
        )
        .unwrap();
        let mut command = self.command(bin.join("postgres"));
        command.args([
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-F",
            "-N",
            "20",
            "-p",
            &self.port.to_string(),
            &format!("--ssl={has_tls}"),
        ]);
        let home = self.folder.path().to_owned();
        self.spawn(
            command
                .arg("--max_prepared_transactions=5")
                .arg("-k")
                .arg(home),
        );
        assert!(within(60, || self
            .client("select")
            .output()
            .unwrap()
            .status
            .success()));
        // A debug build spends most of a test's time on the usual 4,096 iterations.
        self.sql(&format!(
            "create role tester login createdb password '{}'",
            yorm::__private::scram_verifier(PASSWORD, 16)
        ));
        self.sql("create database app");
        self.url = format!(
            "postgres://tester:{PASSWORD}@127.0.0.1:{}/app?sslmode={}",
            self.port,
            if has_tls { "require" } else { "prefer" }
        );
        self
    }

    pub(super) fn mariadb() -> Self {
        let mut server = Self::new(true);
        let home = server.folder.path().display().to_string();
        let options = [
            "--no-defaults",
            &format!("--datadir={home}/data"),
            "--innodb-log-file-size=16M",
            "--innodb-flush-method=nosync",
            "--debug-no-sync",
            "--skip-name-resolve",
        ];
        output(
            server
                .command("mariadb-install-db")
                .args(options)
                .args(["--auth-root-authentication-method=normal", "--skip-test-db"]),
        );
        let listen = [
            "--bind-address=127.0.0.1",
            "--max-connections=20",
            &format!("--port={}", server.port),
            &format!("--socket={home}/socket"),
        ];
        server.spawn(
            server
                .command("/usr/sbin/mariadbd")
                .args(options)
                .args(listen),
        );
        assert!(within(60, || server
            .client("do 0")
            .output()
            .unwrap()
            .status
            .success()));
        server.sql(&format!(
            "create user tester identified by '{PASSWORD}'; grant all on `yorm\\_%`.* to tester"
        ));
        server.url = format!("mysql://tester:{PASSWORD}@127.0.0.1:{}/app", server.port);
        server
    }

    /// Puts PgBouncer in front, and gives its URL.
    pub(super) fn pooler(&mut self, ignored_parameters: &str) -> String {
        let port = free_port();
        let file = self.folder.path().join(format!("{port}.ini"));
        let settings = format!(
            "[databases]\n* = host={} port={} user=tester\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n\
             auth_type = any\npool_mode = transaction\nignore_startup_parameters = {ignored_parameters}\n",
            self.folder.path().display(),
            self.port
        );
        fs::write(&file, settings).unwrap();
        self.spawn(self.command("/usr/sbin/pgbouncer").arg(file));
        assert!(within(30, || std::net::TcpStream::connect((
            "127.0.0.1",
            port
        ))
        .is_ok()));
        format!("postgres://tester@127.0.0.1:{port}/app")
    }

    /// The superuser's client.
    pub(super) fn client(&self, sql: &str) -> Command {
        let mut command = Command::new(if self.is_mysql { "mariadb" } else { "psql" });
        match self.is_mysql {
            true => command
                .args(["--no-defaults", "-uroot", "-N", "-e", sql, "-S"])
                .arg(self.folder.path().join("socket")),
            false => command
                .args([
                    "-XAtq",
                    "-Upostgres",
                    "-p",
                    &self.port.to_string(),
                    "-c",
                    sql,
                    "-h",
                ])
                .arg(self.folder.path()),
        };
        command
    }

    pub(super) fn sql(&self, sql: &str) -> Vec<String> {
        output(&mut self.client(sql))
            .lines()
            .map(str::to_owned)
            .collect()
    }

    pub(super) fn test_databases(&self) -> Vec<String> {
        self.sql(if self.is_mysql {
            "show databases like 'yorm%'"
        } else {
            "select datname from pg_database where datname ~ '^yorm'"
        })
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        for mut child in self.children.drain(..) {
            signal(child.id(), libc::SIGQUIT);
            if !within(5, || child.try_wait().unwrap().is_some()) {
                child.kill().and_then(|()| child.wait()).unwrap();
            }
        }
    }
}
