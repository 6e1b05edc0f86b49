//! Tells from another tool's ledger whether a file is still the one that it ran.

use crc::{CRC_32_ISO_HDLC, Crc};
use sha2::{Digest, Sha256};

use crate::migrate::migration::{Migration, ways_of_saving};

pub(super) enum ForeignChecksum {
    /// CRC-32 of the text without its line ends, as a signed number.
    Flyway(i64),
    /// SHA-256 of the file, in hexadecimal.
    Prisma(String),
    /// The name after the version. refinery's own checksum depends on how it was compiled.
    Name(String),
}

impl ForeignChecksum {
    pub(super) fn matches(&self, migration: &Migration) -> bool {
        let Some(script) = migration.up.script() else {
            return true;
        };

        match self {
            // A repeatable migration runs again when a placeholder's value changes.
            Self::Flyway(recorded) if migration.version.is_repeatable() => {
                flyways(script.text()) == *recorded
            }
            Self::Flyway(recorded) => flyways(script.file_text()) == *recorded,
            Self::Prisma(recorded) => {
                ways_of_saving(script.file_text()).any(|saved| is_prismas(recorded, &saved))
            }
            Self::Name(name) => name.replace('_', " ") == migration.description,
        }
    }
}

fn flyways(text: &str) -> i64 {
    let crc = Crc::<u32>::new(&CRC_32_ISO_HDLC);
    let mut digest = crc.digest();
    for line in text.split(['\r', '\n']) {
        digest.update(line.as_bytes());
    }

    digest.finalize().cast_signed().into()
}

fn is_prismas(recorded: &str, text: &str) -> bool {
    let hash = Sha256::digest(text);
    let padded: String = hash.iter().map(|byte| format!("{byte:02x}")).collect();

    // Early releases left out each byte's leading zero.
    let unpadded: String = hash.iter().map(|byte| format!("{byte:x}")).collect();
    recorded == padded || recorded == unpadded
}
