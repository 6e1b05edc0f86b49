//! Names that tell which run a database belongs to.
//!
//! The mark is in the name, so that it exists from the moment that the database does. A checksum
//! keeps a database that someone else named `yorm_…` from being taken for one of ours.
//!
//! A name is `yorm_` and a UUID of version 8, in hex digits:
//!
//! ```text
//! yorm_ rrrrrrrrrrrr 80 nn 80 nnnnnn cccccccc
//!       run             number       checksum of the rest
//! ```
//!
//! The two `80`s are the UUID's version and variant. The number is split around the second.

use std::fmt;

use sha2::{Digest, Sha256};
use uuid::Uuid;

const PREFIX: &str = "yorm_";

/// In the UUID's high half.
const VERSION_BITS: u64 = 0x8000;
/// In the UUID's low half.
const VARIANT_BITS: u64 = 0x80 << 56;

/// One keeper's use of one server. The run counts as alive while its lock on the server is held.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct RunId(pub(super) u64);

impl RunId {
    /// 48 random bits.
    pub(super) fn random() -> Self {
        let (high, _) = Uuid::new_v4().as_u64_pair();
        Self(high >> 16)
    }
}

/// The name of a template or a copy. It never needs quoting.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct DatabaseName {
    pub(super) run: RunId,
    /// Counts the run's databases.
    pub(super) number: u32,
}

impl DatabaseName {
    /// Returns `None` unless the text is exactly a name that a keeper would write.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let uuid = Uuid::try_parse(text.strip_prefix(PREFIX)?).ok()?;
        let (high, low) = uuid.as_u64_pair();

        let number_top = high & 0xFF;
        let number_rest = (low >> 32) & 0xFF_FFFF;
        let name = Self {
            run: RunId(high >> 16),
            number: ((number_top << 24) | number_rest) as u32,
        };

        // Writing it again checks the checksum, and all the fixed bits.
        (name.to_string() == text).then_some(name)
    }
}

impl fmt::Display for DatabaseName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number_top = u64::from(self.number >> 24);
        let number_rest = u64::from(self.number & 0xFF_FFFF);
        let high = (self.run.0 << 16) | VERSION_BITS | number_top;
        let low = VARIANT_BITS | (number_rest << 32);

        let hash = Sha256::digest(Uuid::from_u64_pair(high, low).as_bytes());
        let checksum = u32::from_be_bytes([hash[0], hash[1], hash[2], hash[3]]);
        write!(f, "{PREFIX}{high:016x}{:016x}", low | u64::from(checksum))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const UUID_DIGITS: usize = 32;

    fn any_name() -> impl Strategy<Value = DatabaseName> {
        (0..1_u64 << 48, any::<u32>()).prop_map(|(run, number)| DatabaseName {
            run: RunId(run),
            number,
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Default::default()
        })]

        #[test]
        fn a_name_is_read_back(name in any_name()) {
            prop_assert_eq!(DatabaseName::parse(&name.to_string()), Some(name));
        }

        #[test]
        fn a_name_holds_a_uuid_of_version_8(name in any_name()) {
            let uuid = Uuid::try_parse(&name.to_string()[PREFIX.len()..]).unwrap();
            prop_assert_eq!(uuid.get_version_num(), 8);
        }

        #[test]
        fn a_name_with_one_digit_changed_is_not_ours(name in any_name(), digit in 0..UUID_DIGITS) {
            let mut text = name.to_string();
            let position = PREFIX.len() + digit;
            let other = if &text[position..=position] == "0" { "1" } else { "0" };
            text.replace_range(position..=position, other);

            prop_assert_eq!(DatabaseName::parse(&text), None);
        }
    }
}
