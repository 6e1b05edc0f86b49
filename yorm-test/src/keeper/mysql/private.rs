//! Starts a private MariaDB or MySQL from the installed binaries.

use std::path::{Path, PathBuf};
use std::process::Command;

use async_trait::async_trait;
use yorm::__private::Address;

use crate::Result;
use crate::keeper::local::{self, Installation, find_program};
use crate::shared::os::{self, Signal};
use crate::shared::scratch::Scratch;

const PLACES: &[(&str, &str)] = &[
    ("/opt/homebrew/opt", "mariadb"),
    ("/opt/homebrew/opt", "mysql"),
    ("/usr/local/opt", "mariadb"),
    ("/usr/local/opt", "mysql"),
    ("/usr/local", "mysql"),
];

/// `loose` lets a server pass over an option that only the other one has.
const TUNING: &[&str] = &[
    "--character-set-server=utf8mb4",
    "--innodb-flush-log-at-trx-commit=0",
    "--innodb-doublewrite=0",
    "--innodb-flush-method=nosync",
    "--innodb-use-native-aio=0",
    "--loose-innodb-log-file-size=32M",
    "--loose-debug-no-sync",
    "--loose-mysqlx=0",
    "--performance-schema=0",
    "--skip-log-bin",
];

struct Binaries {
    server: PathBuf,
    /// MariaDB's script. MySQL's server prepares its own files.
    installer: Option<PathBuf>,
}

pub(in crate::keeper) fn find(given: Option<&Path>) -> Option<Box<dyn Installation>> {
    let folders = match given {
        Some(folder) => vec![folder.to_owned()],
        None => [
            local::on_path(),
            vec!["/usr/sbin".into(), "/usr/libexec".into()],
            local::versioned(PLACES),
        ]
        .concat(),
    };
    let server = find_program(&folders, "mariadbd").or_else(|| find_program(&folders, "mysqld"))?;
    let installer = match server.ends_with("mariadbd") {
        true => Some(find_program(
            ["../bin", "../scripts"].map(|folder| server.with_file_name(folder)),
            "mariadb-install-db",
        )?),
        false => None,
    };
    Some(Box::new(Binaries { server, installer }))
}

#[async_trait(?Send)]
impl Installation for Binaries {
    async fn start(&self, scratch: &Scratch, settings: &[(String, String)]) -> Result<Address> {
        let folder = scratch.path.display();
        let command = |program: &Path| {
            let mut command = Command::new(program);
            command
                .args([
                    "--no-defaults",
                    &format!("--datadir={folder}/data"),
                    &format!("--tmpdir={folder}"),
                ])
                .args(TUNING);
            command.args((os::user_id() == 0).then_some("--user=root"));
            // Some, such as `lower_case_table_names`, must be the same from the start.
            command.args(
                settings
                    .iter()
                    .map(|(key, value)| format!("--{key}={value}")),
            );
            command
        };
        let mut install = command(self.installer.as_ref().unwrap_or(&self.server));
        install.args(match self.installer {
            Some(_) => &[
                "--auth-root-authentication-method=normal",
                "--skip-test-db",
                "--skip-name-resolve",
                "--force",
            ][..],
            None => &["--initialize-insecure"],
        });
        local::prepare(install, scratch).await?;

        // The root account has no password, and only this user can reach the socket.
        let socket = format!("{folder}/mysql.sock");
        let mut server = command(&self.server);
        server.args(["--skip-networking", &format!("--socket={socket}")]);
        if !settings
            .iter()
            .any(|(key, _)| key.replace('-', "_") == "max_connections")
        {
            server.arg(format!("--max-connections={}", local::connections()));
        }
        let address = Address::parse("mysql://root@localhost/?ssl-mode=disabled")?
            .with_parameter("socket", &socket);
        local::serve(server, scratch, &address, Signal::Kill).await?;
        Ok(address)
    }
}
