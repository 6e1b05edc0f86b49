//! Tells whether connecting to a URL could reach another machine.

use std::env;
use std::net::IpAddr;

use yorm::__private::Address;

use crate::shared::engine::server_conventions;

/// A host other than this machine that the driver might connect to, if there is one.
///
/// The URL's host is not the only one that counts: its parameters and the environment can name
/// others.
pub(super) fn remote_host(address: &Address) -> Option<String> {
    let conventions = server_conventions(address.engine())?;

    let host = address.host();

    // A socket, or an address in the URL itself, wins over the address in the environment.
    let ignores_environment =
        host.as_deref().is_some_and(is_socket) || address.parameter("hostaddr").is_some();
    let address_from_environment = if ignores_environment {
        None
    } else {
        read_variable(conventions.host_address_variable)
    };

    let candidates = [host, address.parameter("host"), address_from_environment];
    candidates
        .into_iter()
        .flatten()
        .find(|host| !is_this_machine(host))
}

/// The value of a variable, if the engine has that variable and it is not empty.
fn read_variable(name: Option<&str>) -> Option<String> {
    env::var(name?).ok().filter(|value| !value.is_empty())
}

fn is_socket(host: &str) -> bool {
    host.starts_with('/')
}

fn is_this_machine(host: &str) -> bool {
    if is_socket(host) || host.eq_ignore_ascii_case("localhost") {
        return true;
    }

    // A URL has an IPv6 address in brackets.
    match host.trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(ip) => ip.to_canonical().is_loopback() || ip.is_unspecified(),
        Err(_) => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn remote_host_of(url: &str) -> Option<String> {
        remote_host(&Address::parse(url).unwrap())
    }

    #[test]
    fn loopback_and_sockets_are_this_machine() {
        for url in [
            "postgres://localhost/a",
            "postgres://127.0.0.2/a",
            "postgres://[::1]/a",
            "postgres://%2Ftmp/a",
            "mysql://h/a?socket=/s",
        ] {
            assert_eq!(remote_host_of(url), None, "{url}");
        }
    }

    #[test]
    fn another_host_is_found_wherever_the_url_has_it() {
        for url in [
            "postgres://db.example/a",
            "postgres://localhost/a?host=db.example",
            "postgres://localhost@db.example/a",
            "postgres://localhost/a?host=localhost&host=db.example",
        ] {
            assert_eq!(remote_host_of(url).as_deref(), Some("db.example"), "{url}");
        }
    }
}
