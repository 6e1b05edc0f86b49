//! Works out which parent each row of an eager load belongs to.

use std::collections::{HashMap, HashSet};

use super::join::RelationJoin;
use crate::model::match_key::MatchKey;
use crate::model::record::AnyRecord;
use crate::{Result, Value};

/// The distinct keys of some parents. Parents with the same key form a *group*, and groups are
/// numbered from 0.
#[derive(Default)]
pub(super) struct ParentKeys {
    /// The key of each group.
    pub(super) values: Vec<Value>,
    group_by_key: HashMap<MatchKey, usize>,
    /// The group of each parent. A parent whose key is NULL has none.
    pub(super) group_of_parent: Vec<Option<usize>>,
}

impl ParentKeys {
    pub(super) fn of(
        join: &RelationJoin,
        parents: &mut dyn Iterator<Item = &dyn AnyRecord>,
    ) -> Result<Self> {
        let mut keys = Self::default();
        for parent in parents {
            let group = keys.find_or_add_group(join.parent_value(parent)?);
            keys.group_of_parent.push(group);
        }
        Ok(keys)
    }

    fn find_or_add_group(&mut self, key: Value) -> Option<usize> {
        if key.is_null() {
            return None;
        }

        let new_group = self.values.len();
        let entry = self.group_by_key.entry(MatchKey::of(&key));
        let group = *entry.or_insert(new_group);
        if group == new_group {
            self.values.push(key);
        }
        Some(group)
    }

    /// The group whose key is exactly this one.
    pub(super) fn group_of(&self, key: &Value) -> Option<usize> {
        self.group_by_key.get(&MatchKey::of(key)).copied()
    }

    /// The groups that need a query of their own, because only the database can tell which rows
    /// are theirs: its collation may ignore case, accents or trailing spaces.
    ///
    /// `unmatched_keys` are from rows that the database returned for some group, and that
    /// [`Self::group_of`] found none for.
    pub(super) fn ambiguous_groups(&self, unmatched_keys: &[Value]) -> Vec<usize> {
        let mut groups_by_folded_key = HashMap::<String, Vec<usize>>::new();
        for (group, key) in self.values.iter().enumerate() {
            if matches!(key, Value::Text(_)) {
                let similar_groups = groups_by_folded_key.entry(fold(key)).or_default();
                similar_groups.push(group);
            }
        }

        // If folding does not explain a row, as with an accent, it could belong to any group.
        let unmatched: HashSet<_> = unmatched_keys.iter().map(fold).collect();
        let is_explained = unmatched
            .iter()
            .all(|key| groups_by_folded_key.contains_key(key));
        if !is_explained {
            return (0..self.values.len()).collect();
        }

        let mut ambiguous = Vec::new();
        for (folded_key, groups) in groups_by_folded_key {
            if groups.len() > 1 || unmatched.contains(&folded_key) {
                ambiguous.extend(groups);
            }
        }
        ambiguous
    }

    /// Takes the records of each group, and returns those of each parent. The last parent in a
    /// group gets the originals, so only what several parents share is cloned.
    pub(super) fn distribute<T: Clone>(
        &self,
        mut records_by_group: Vec<Vec<T>>,
    ) -> impl Iterator<Item = Vec<T>> {
        let mut parents_left = vec![0_usize; records_by_group.len()];
        for &group in self.group_of_parent.iter().flatten() {
            parents_left[group] += 1;
        }

        self.group_of_parent.iter().map(move |&group| {
            let Some(group) = group else {
                return Vec::new();
            };

            parents_left[group] -= 1;
            if parents_left[group] == 0 {
                std::mem::take(&mut records_by_group[group])
            } else {
                records_by_group[group].clone()
            }
        })
    }
}

/// A key without its case and its trailing spaces.
fn fold(key: &Value) -> String {
    key.to_string().trim_end().to_lowercase()
}
