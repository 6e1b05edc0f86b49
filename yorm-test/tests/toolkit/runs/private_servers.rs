//! A server that the keeper started from the installed binaries, as seen from outside.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use super::harness::{NOBODY, SampleProject, stdout_of};

const GROUP_AND_OTHERS: u32 = 0o077;

#[test]
fn only_this_user_can_reach_a_private_server() {
    let project = SampleProject::new();
    let (_run, url) = project.start_hanging();

    let tcp_addresses = stdout_of(&mut show_listen_addresses(&url));
    assert_eq!(tcp_addresses.trim(), "");

    let folder = fs::metadata(socket_folder(&url)).unwrap();
    assert_eq!(folder.mode() & GROUP_AND_OTHERS, 0);

    // Only root can try as someone else. Not even the account that runs root's server gets in.
    let this_user = stdout_of(Command::new("id").arg("-u"));
    for user in [NOBODY, folder.uid()] {
        if user.to_string() == this_user.trim() {
            continue;
        }
        let attempt = show_listen_addresses(&url).uid(user).output();
        let got_in = attempt.is_ok_and(|output| output.status.success());
        assert!(!got_in, "user {user} got in");
    }
}

fn show_listen_addresses(url: &str) -> Command {
    let mut psql = Command::new("psql");
    psql.args(["-XAtwc", "show listen_addresses", url]);
    // Another user may not be allowed into the current folder.
    psql.current_dir("/");
    psql
}

/// The URL has the folder in the place of a host.
fn socket_folder(url: &str) -> String {
    let (_, after_user) = url.split_once('@').unwrap();
    let (host, _) = after_user.split_once(':').unwrap();
    host.replace("%2F", "/")
}
