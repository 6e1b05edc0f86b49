//! A project may choose rustls's provider itself. That can be done once in a process, so this is a
//! binary of its own.

use yorm_test as _;

#[test]
fn no_provider_is_installed_before_the_projects_own() {
    let provider = rustls::crypto::aws_lc_rs::default_provider();

    assert!(provider.install_default().is_ok());
}
