//! What models need to know about MySQL and MariaDB.

use super::ModelCapabilities;

pub(super) const CAPABILITIES: ModelCapabilities = ModelCapabilities {
    update_returns_rows: false,
    // The default isolation level is repeatable read, where plain reads use a snapshot.
    only_locking_reads_see_new_commits: true,
};
