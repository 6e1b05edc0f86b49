//! A migration's version, which identifies it and decides its place among the others.

use std::fmt;

use crate::Value;

const REPEATABLE_PREFIX: &str = "R__";

/// Each tool has its own order.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum MigrationVersion {
    /// As sqlx and goose compare them.
    Number(i64),
    /// As Diesel and Prisma compare them.
    Text(String),
    /// Flyway's `1.2`. A baseline comes just after the versions that it stands for.
    Dotted {
        /// Without zeros at the end, since `1.0` is `1`.
        parts: Vec<u128>,
        is_baseline: bool,
    },
    /// Flyway's repeatable migrations have only a description, and come last.
    Repeatable(String),
}

impl MigrationVersion {
    /// Reads `1.2` or `1_2`; with a `B` before it, a baseline; or `R__description`.
    pub(super) fn parse_flyways(text: &str) -> Option<Self> {
        if let Some(description) = text.strip_prefix(REPEATABLE_PREFIX) {
            return Some(Self::Repeatable(description.replace('_', " ")));
        }

        let baseline = text.strip_prefix('B');
        let mut parts = Vec::new();
        for part in baseline.unwrap_or(text).split(['.', '_']) {
            if !part.bytes().all(|byte| byte.is_ascii_digit()) {
                return None;
            }
            parts.push(part.parse().ok()?);
        }

        while parts.len() > 1 && parts.last() == Some(&0) {
            parts.pop();
        }
        Some(Self::Dotted {
            parts,
            is_baseline: baseline.is_some(),
        })
    }

    pub(super) fn is_baseline(&self) -> bool {
        matches!(self, Self::Dotted { is_baseline, .. } if *is_baseline)
    }

    pub(super) fn is_repeatable(&self) -> bool {
        matches!(self, Self::Repeatable(_))
    }

    /// Whether a database at this version has all that the `other` brings. Both must be Flyway's.
    pub(super) fn has_reached(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Dotted { parts, .. }, Self::Dotted { parts: other, .. }) => parts >= other,
            _ => false,
        }
    }
}

impl fmt::Display for MigrationVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::Dotted { parts, is_baseline } => {
                let prefix = if *is_baseline { "B" } else { "" };
                let parts: Vec<String> = parts.iter().map(u128::to_string).collect();
                write!(f, "{prefix}{}", parts.join("."))
            }
            Self::Repeatable(description) => {
                write!(f, "{REPEATABLE_PREFIX}{}", description.replace(' ', "_"))
            }
        }
    }
}

impl From<&MigrationVersion> for Value {
    fn from(version: &MigrationVersion) -> Self {
        match version {
            MigrationVersion::Number(number) => number.into(),
            _ => version.to_string().into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn a_version_reads_back_as_it_is_stored(text in "(B|R__)?[0-2._ é+]{0,8}") {
            if let Some(version) = MigrationVersion::parse_flyways(&text) {
                let stored = version.to_string();
                prop_assert_eq!(MigrationVersion::parse_flyways(&stored), Some(version));
            }
        }
    }
}
