//! Names that tell which run a database belongs to.
//!
//! The mark is in the name, so that it exists from the moment that the database does. A checksum
//! keeps a database that someone else named `yorm_…` from being taken for one of ours.

use std::fmt;

use sha2::{Digest, Sha256};
use uuid::Uuid;

/// One keeper's use of one server. It lives for as long as it holds [`super::server::Lock::Run`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct RunId(pub(super) u64);

impl RunId {
    /// 48 random bits.
    pub(super) fn random() -> Self {
        Self(Uuid::new_v4().as_u64_pair().0 >> 16)
    }
}

/// `yorm_` and a UUID of version 8. It never needs quoting.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Name {
    pub(super) run: RunId,
    pub(super) number: u32,
}

impl Name {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (high, low) = Uuid::try_parse(text.strip_prefix("yorm_")?)
            .ok()?
            .as_u64_pair();
        let name = Self {
            run: RunId(high >> 16),
            number: ((high & 0xFF) << 24 | (low >> 32) & 0xFF_FFFF) as u32,
        };
        (name.to_string() == text).then_some(name)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = u64::from(self.number);
        let (high, low) = (
            self.run.0 << 16 | 0x8000 | number >> 24,
            0x80 << 56 | (number & 0xFF_FFFF) << 32,
        );
        let sum = Sha256::digest(Uuid::from_u64_pair(high, low).as_bytes());
        let checksum = u32::from_be_bytes([sum[0], sum[1], sum[2], sum[3]]);
        write!(f, "yorm_{high:016x}{:016x}", low | u64::from(checksum))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_name_is_read_back_and_no_other_is_ours(run in 0..1_u64 << 48, number: u32, position in 5..37_usize) {
            let name = Name { run: RunId(run), number };
            let mut text = name.to_string();
            prop_assert_eq!(Name::parse(&text), Some(name));
            prop_assert_eq!(Uuid::try_parse(&text[5..]).unwrap().get_version_num(), 8);
            let other = if &text[position..=position] == "0" { "1" } else { "0" };
            text.replace_range(position..=position, other);
            prop_assert_eq!(Name::parse(&text), None);
        }
    }
}
