//! Changing the values of an enum.

use super::ddl::qualified;
use super::operation::{Alteration, Operation};
use super::{Column, ColumnType, DefaultValue, Table, TextSize};
use crate::sql::{count, ident};
use crate::text::did_you_mean;
use crate::{Db, Engine, Error, Result};

/// Changes to the values of an enum. They are made together, so two values may swap names.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct EnumChange(Vec<Edit>);

#[derive(Debug, Clone, PartialEq, Eq)]
enum Edit {
    Add {
        value: String,
        before: Option<String>,
    },
    Rename {
        from: String,
        to: String,
    },
    Remove {
        value: String,
        replacement: Option<String>,
    },
}

/// An old value, and what its rows get.
type Moves = Vec<(String, String)>;

impl EnumChange {
    /// No changes.
    pub fn new() -> Self {
        Self::default()
    }

    fn with(mut self, edit: Edit) -> Self {
        self.0.push(edit);
        self
    }

    /// Adds a value at the end.
    pub fn add_value(self, value: impl Into<String>) -> Self {
        self.with(Edit::Add {
            value: value.into(),
            before: None,
        })
    }

    /// Adds a value before another, as that is called afterwards.
    pub fn add_before(self, value: impl Into<String>, other: impl Into<String>) -> Self {
        self.with(Edit::Add {
            value: value.into(),
            before: Some(other.into()),
        })
    }

    /// Renames a value, in the rows too.
    pub fn rename(self, from: impl Into<String>, to: impl Into<String>) -> Self {
        self.with(Edit::Rename {
            from: from.into(),
            to: to.into(),
        })
    }

    /// Removes a value. It is refused if a row holds it.
    pub fn remove(self, value: impl Into<String>) -> Self {
        self.with(Edit::Remove {
            value: value.into(),
            replacement: None,
        })
    }

    /// Removes a value, and gives its rows another.
    pub fn replace(self, value: impl Into<String>, replacement: impl Into<String>) -> Self {
        self.with(Edit::Remove {
            value: value.into(),
            replacement: Some(replacement.into()),
        })
    }

    /// The change that undoes this one.
    ///
    /// A value that was removed comes back at the end, and rows that were given a replacement keep it.
    pub fn reversed(&self) -> Self {
        let reverse = |edit: &Edit| match edit.clone() {
            Edit::Add { value, .. } => Edit::Remove {
                value,
                replacement: None,
            },
            Edit::Rename { from, to } => Edit::Rename { from: to, to: from },
            Edit::Remove { value, .. } => Edit::Add {
                value,
                before: None,
            },
        };
        Self(self.0.iter().map(reverse).collect())
    }

    /// The new values, the moves, and the values that no row may hold.
    fn outcome(&self, old: &[String]) -> Result<(Vec<String>, Moves, Vec<String>), String> {
        let missing = |value: &str, among: &[String]| {
            format!(
                "it has no value `{value}`{}",
                did_you_mean(value, among.iter().map(String::as_str))
            )
        };
        let (mut kept, mut moves, mut gone): (Vec<_>, Moves, Vec<String>) = (
            old.iter().cloned().map(Some).collect(),
            Vec::new(),
            Vec::new(),
        );
        for edit in &self.0 {
            let (value, name, target) = match edit {
                Edit::Add { .. } => continue,
                Edit::Rename { from, to } => (from, Some(to), Some(to)),
                Edit::Remove { value, replacement } => (value, None, replacement.as_ref()),
            };
            if gone.contains(value) || moves.iter().any(|(from, _)| from == value) {
                return Err(format!("`{value}` is changed twice"));
            }
            kept[old
                .iter()
                .position(|known| known == value)
                .ok_or_else(|| missing(value, old))?] = name.cloned();
            match target {
                Some(target) => moves.push((value.clone(), target.clone())),
                None => gone.push(value.clone()),
            }
        }
        let mut values: Vec<String> = kept.into_iter().flatten().collect();
        for edit in &self.0 {
            if let Edit::Add { value, before } = edit {
                let place = before.as_ref().map(|other| {
                    values
                        .iter()
                        .position(|known| known == other)
                        .ok_or_else(|| missing(other, &values))
                });
                values.insert(place.transpose()?.unwrap_or(values.len()), value.clone());
            }
        }
        if let Some((_, twice)) = values
            .iter()
            .enumerate()
            .find(|(index, value)| values[..*index].contains(value))
        {
            return Err(format!(
                "it would have `{twice}` twice; to merge two values, use `replace`"
            ));
        }
        match moves.iter().find(|(_, to)| !values.contains(to)) {
            Some((_, to)) => Err(missing(to, &values)),
            None => Ok((values, moves, gone)),
        }
    }

    /// Every column becomes plain text, has its rows moved, and becomes an enum again.
    pub(super) async fn operations(
        &self,
        db: &Db,
        table: &str,
        column: &str,
    ) -> Result<Vec<Operation>> {
        let (engine, schema) = (db.engine(), db.schema().inspect().await?);
        let refusal = |cause: &str| {
            Error::invalid(format!(
                "the enum {table}.{column} cannot be changed: {cause}"
            ))
        };
        let chosen = schema
            .table(table)
            .and_then(|table| table.column(column))
            .ok_or_else(|| refusal("there is no such column"))?;
        let old = chosen.kind.values().ok_or_else(|| {
            refusal("it is neither an enum nor text with a check on a list of values")
        })?;
        let (values, moves, gone) = self.outcome(old).map_err(|cause| refusal(&cause))?;
        let native = if let ColumnType::NativeEnum(name, _) = &chosen.kind {
            Some(name)
        } else {
            None
        };
        let is_affected = |(owner, other): &(&Table, &Column)| {
            if native.is_some() {
                other.kind == chosen.kind && !owner.is_bookkeeping
            } else {
                std::ptr::eq(*other, chosen)
            }
        };
        let columns: Vec<_> = schema
            .tables
            .iter()
            .flat_map(|table| table.columns.iter().map(move |column| (table, column)))
            .filter(is_affected)
            .collect();
        let uses: Vec<_> = columns
            .iter()
            .flat_map(|place| gone.iter().map(move |value| (place, value)))
            .collect();
        for ((table, column), value) in uses {
            let rows: u64 = db
                .table(&table.name)
                .filter(ident(&column.name).eq(value))
                .select(count("*"))
                .one()
                .await?;
            if rows > 0 || column.default == Some(DefaultValue::Literal(value.clone())) {
                let user = if rows > 0 {
                    format!(
                        "{rows} {}",
                        if rows == 1 { "row holds" } else { "rows hold" }
                    )
                } else {
                    "the default is".to_owned()
                };
                return Err(refusal(&format!(
                    "in {}.{}, {user} `{value}`",
                    table.name, column.name
                ))
                .hint("name another value for it, with `replace`"));
            }
        }
        if let Some(name) = native.filter(|_| {
            self.0
                .iter()
                .all(|edit| !matches!(edit, Edit::Remove { .. }))
        }) {
            return Ok(in_place(&qualified(engine, name), &values, &moves, self));
        }
        let (mut loosen, mut tighten) = (Vec::new(), Vec::new());
        for (table, column) in columns {
            let base = column
                .enum_check
                .as_ref()
                .map(|(_, base)| ColumnType::Specific(base.clone()));
            let text = if engine == Engine::MySql {
                ColumnType::String(255)
            } else {
                ColumnType::Text(TextSize::Regular)
            };
            let plain = Column {
                kind: base.unwrap_or(text),
                default: None,
                enum_check: None,
                ..column.clone()
            };
            let moved = |value: &String| {
                moves
                    .iter()
                    .find(|(from, _)| from == value)
                    .map_or(value, |(_, to)| to)
                    .clone()
            };
            let default = column.default.clone().map(|default| {
                if let DefaultValue::Literal(value) = &default {
                    DefaultValue::Literal(moved(value))
                } else {
                    default
                }
            });
            let kind = native.map_or_else(
                || ColumnType::Enum(values.clone()),
                |name| ColumnType::NativeEnum(name.clone(), values.clone()),
            );
            let mut loosened = table.clone();
            loosened.absorb(&Alteration::AlterColumn(plain.clone()));
            let alter = |column, current| Operation::AlterTable {
                name: table.name.clone(),
                alterations: vec![Alteration::AlterColumn(column)],
                current: Some(current),
            };
            loosen.push(alter(plain, table.clone()));
            loosen.extend(
                (!moves.is_empty()).then(|| move_rows(engine, table, &column.name, &moves)),
            );
            tighten.push(alter(
                Column {
                    kind,
                    default,
                    ..column.clone()
                },
                loosened,
            ));
        }
        let dropped =
            native.map(|name| Operation::Sql(format!("drop type {}", qualified(engine, name))));
        Ok(loosen.into_iter().chain(dropped).chain(tighten).collect())
    }
}

fn move_rows(engine: Engine, table: &Table, column: &str, moves: &Moves) -> Operation {
    let stamps: String = table
        .stamps()
        .map(|stamp| format!(", {0} = {0}", engine.quote(stamp)))
        .collect();
    let (table, column) = (qualified(engine, &table.name), engine.quote(column));
    let branches: String = moves
        .iter()
        .map(|(from, to)| format!(" when {} then {}", engine.literal(from), engine.literal(to)))
        .collect();
    let sources: Vec<_> = moves.iter().map(|(from, _)| engine.literal(from)).collect();
    Operation::Sql(format!(
        "update {table} set {column} = case {column}{branches} end{stamps} where {column} in ({})",
        sources.join(", ")
    ))
}

/// Postgres renames and adds values without touching a row. An added one can be used after the commit.
fn in_place(name: &str, values: &[String], moves: &Moves, change: &EnumChange) -> Vec<Operation> {
    let literal = |text: &str| Engine::Postgres.literal(text);
    let rename = |from: &str, to: &str| {
        format!(
            "alter type {name} rename value {} to {}",
            literal(from),
            literal(to)
        )
    };
    // By way of other names, in case two values swap.
    let spare = |index: usize| format!("yorm_renaming_{index}");
    let away = moves
        .iter()
        .enumerate()
        .map(|(index, (from, _))| rename(from, &spare(index)));
    let back = moves
        .iter()
        .enumerate()
        .map(|(index, (_, to))| rename(&spare(index), to));
    let is_added = |value: &String| {
        change
            .0
            .iter()
            .any(|edit| matches!(edit, Edit::Add { value: added, .. } if added == value))
    };
    let additions = values
        .iter()
        .enumerate()
        .rev()
        .filter(|(_, value)| is_added(value))
        .map(|(index, value)| {
            format!(
                "alter type {name} add value {}{}",
                literal(value),
                values
                    .get(index + 1)
                    .map(|next| format!(" before {}", literal(next)))
                    .unwrap_or_default()
            )
        });
    away.chain(back)
        .chain(additions)
        .map(Operation::Sql)
        .collect()
}
