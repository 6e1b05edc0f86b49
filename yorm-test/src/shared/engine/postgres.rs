//! How a Postgres server is configured.

use super::ServerConventions;
use crate::shared::environment;

pub(super) const CONVENTIONS: ServerConventions = ServerConventions {
    url_variable: environment::POSTGRES_URL,
    image_variable: environment::POSTGRES_IMAGE,
    config_table: |test| &test.postgres,
    host_address_variable: Some("PGHOSTADDR"),
    apparmor_profile: None,
};
