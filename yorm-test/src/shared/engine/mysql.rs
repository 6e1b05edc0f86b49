//! How a MySQL or MariaDB server is configured.

use super::ServerConventions;
use crate::shared::environment;

pub(super) const CONVENTIONS: ServerConventions = ServerConventions {
    url_variable: environment::MYSQL_URL,
    image_variable: environment::MYSQL_IMAGE,
    config_table: |test| &test.mysql,
    host_address_variable: None,
    // Ubuntu's profile for Oracle's MySQL. It does let the server write to the temporary folder.
    apparmor_profile: Some("/etc/apparmor.d/usr.sbin.mysqld"),
};
