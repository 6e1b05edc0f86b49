//! [`EnumChange`], and working out what it does to a list of values.

use crate::text::did_you_mean;

/// Changes to the values of an enum, for
/// [`SchemaBuilder::change_enum`](super::SchemaBuilder::change_enum).
///
/// They are made together and not one after another, so two values may swap names. Rows and the
/// column's default follow their value.
///
/// ```
/// use yorm::schema::EnumChange;
///
/// # example_db::run_empty(async |db| {
/// let schema = db.schema();
/// schema
///     .create_table("orders", |t| {
///         t.enumeration("status", ["new", "paid", "lost"]);
///     })
///     .await?;
///
/// let change = EnumChange::new()
///     .rename("new", "open")
///     .add_before("billed", "paid")
///     .add_value("sent")
///     .remove("lost");
/// schema.change_enum("orders", "status", change).await?;
///
/// let orders = schema.table("orders").await?.unwrap();
/// let values = orders.columns[0].kind.values().unwrap();
/// assert_eq!(values, ["open", "billed", "paid", "sent"]);
/// # Ok(()) });
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct EnumChange(Vec<EnumEdit>);

#[derive(Debug, Clone, PartialEq, Eq)]
enum EnumEdit {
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

impl EnumChange {
    /// Starts with no changes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a value at the end.
    pub fn add_value(self, value: impl Into<String>) -> Self {
        self.with(EnumEdit::Add {
            value: value.into(),
            before: None,
        })
    }

    /// Adds a value before `other`. If this change renames `other`, give its new name.
    pub fn add_before(self, value: impl Into<String>, other: impl Into<String>) -> Self {
        self.with(EnumEdit::Add {
            value: value.into(),
            before: Some(other.into()),
        })
    }

    /// Renames a value, in the rows too. To merge it into a value that stays, use
    /// [`replace`](Self::replace).
    pub fn rename(self, from: impl Into<String>, to: impl Into<String>) -> Self {
        self.with(EnumEdit::Rename {
            from: from.into(),
            to: to.into(),
        })
    }

    /// Removes a value. The change is refused if a row holds it, or if it is the default.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # use yorm::schema::EnumChange;
    /// # example_db::run_empty(async |db| {
    /// # db.raw("create table orders (status text check (status in ('new', 'lost')))").await?;
    /// db.table("orders").insert(row! { "status" => "lost" }).await?;
    ///
    /// let change = EnumChange::new().remove("lost");
    /// let result = db.schema().change_enum("orders", "status", change).await;
    ///
    /// assert!(result.unwrap_err().to_string().contains("1 row holds `lost`"));
    /// # Ok(()) });
    /// ```
    pub fn remove(self, value: impl Into<String>) -> Self {
        self.with(EnumEdit::Remove {
            value: value.into(),
            replacement: None,
        })
    }

    /// Removes a value, and gives `replacement` to the rows that hold it.
    ///
    /// The replacement must be one of the enum's values after the change.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # use yorm::schema::EnumChange;
    /// # example_db::run_empty(async |db| {
    /// # db.raw("create table orders (status text check (status in ('new', 'lost')))").await?;
    /// db.table("orders").insert(row! { "status" => "lost" }).await?;
    ///
    /// let change = EnumChange::new().replace("lost", "new");
    /// db.schema().change_enum("orders", "status", change).await?;
    ///
    /// assert_eq!(db.table("orders").pluck::<String>("status").await?, ["new"]);
    /// # Ok(()) });
    /// ```
    pub fn replace(self, value: impl Into<String>, replacement: impl Into<String>) -> Self {
        self.with(EnumEdit::Remove {
            value: value.into(),
            replacement: Some(replacement.into()),
        })
    }

    /// Returns the change that undoes this one, as a migration's `down` needs.
    ///
    /// A value that was removed comes back at the end. Rows that were given a replacement keep it.
    ///
    /// ```
    /// use yorm::schema::EnumChange;
    ///
    /// let up = EnumChange::new().add_value("sent").rename("new", "open");
    /// let down = EnumChange::new().remove("sent").rename("open", "new");
    /// assert_eq!(up.reversed(), down);
    /// ```
    pub fn reversed(&self) -> Self {
        let mut reversed = Self::new();
        for edit in &self.0 {
            reversed = match edit {
                EnumEdit::Add { value, .. } => reversed.remove(value),
                EnumEdit::Rename { from, to } => reversed.rename(to, from),
                EnumEdit::Remove { value, .. } => reversed.add_value(value),
            };
        }
        reversed
    }

    fn with(mut self, edit: EnumEdit) -> Self {
        self.0.push(edit);
        self
    }

    /// Works out what this does to an enum with `old_values`. An error is the cause, in words.
    pub(super) fn plan(&self, old_values: &[String]) -> Result<EnumPlan, String> {
        let mut plan = EnumPlan::default();

        // Additions come second, since they name their neighbours by the new names.
        plan.rename_and_remove(&self.0, old_values)?;
        plan.add_values(&self.0)?;
        plan.validate()?;

        Ok(plan)
    }
}

/// What an [`EnumChange`] does to one enum.
#[derive(Default)]
pub(super) struct EnumPlan {
    /// The values afterwards, in order.
    pub(super) values: Vec<String>,
    /// Those of `values` that are new.
    pub(super) added: Vec<String>,
    /// The old values that are renamed or replaced.
    pub(super) moves: Vec<ValueMove>,
    /// The old values that go without a replacement, so that no row may hold them.
    pub(super) dropped: Vec<String>,
    /// Whether any value goes, with a replacement or without.
    pub(super) removes_values: bool,
}

/// An old value, and the value that its rows get.
pub(super) struct ValueMove {
    pub(super) from: String,
    pub(super) to: String,
}

impl EnumPlan {
    /// What a row that holds `old_value` holds afterwards.
    pub(super) fn new_value<'a>(&'a self, old_value: &'a str) -> &'a str {
        match self.moves.iter().find(|moved| moved.from == old_value) {
            Some(moved) => &moved.to,
            None => old_value,
        }
    }

    fn rename_and_remove(&mut self, edits: &[EnumEdit], old: &[String]) -> Result<(), String> {
        // A removed value leaves a gap, so that the others keep their positions meanwhile.
        let mut slots: Vec<Option<String>> = old.iter().cloned().map(Some).collect();

        for edit in edits {
            match edit {
                EnumEdit::Add { .. } => {}
                EnumEdit::Rename { from, to } => {
                    self.refuse_second_change(from)?;
                    slots[position_of(from, old)?] = Some(to.clone());
                    self.move_rows(from, to);
                }
                EnumEdit::Remove { value, replacement } => {
                    self.refuse_second_change(value)?;
                    slots[position_of(value, old)?] = None;
                    self.removes_values = true;

                    match replacement {
                        Some(replacement) => self.move_rows(value, replacement),
                        None => self.dropped.push(value.clone()),
                    }
                }
            }
        }

        self.values = slots.into_iter().flatten().collect();
        Ok(())
    }

    fn refuse_second_change(&self, value: &String) -> Result<(), String> {
        let is_moved = self.moves.iter().any(|moved| moved.from == *value);
        if is_moved || self.dropped.contains(value) {
            return Err(format!("`{value}` is changed twice"));
        }
        Ok(())
    }

    fn move_rows(&mut self, from: &str, to: &str) {
        self.moves.push(ValueMove {
            from: from.to_owned(),
            to: to.to_owned(),
        });
    }

    fn add_values(&mut self, edits: &[EnumEdit]) -> Result<(), String> {
        for edit in edits {
            let EnumEdit::Add { value, before } = edit else {
                continue;
            };

            let position = match before {
                Some(other) => position_of(other, &self.values)?,
                None => self.values.len(),
            };
            self.values.insert(position, value.clone());
            self.added.push(value.clone());
        }
        Ok(())
    }

    /// No value may be there twice, and every row must end with one that is there.
    fn validate(&self) -> Result<(), String> {
        for (position, value) in self.values.iter().enumerate() {
            if self.values[..position].contains(value) {
                return Err(format!(
                    "it would have `{value}` twice; to merge two values, use `replace`"
                ));
            }
        }

        for moved in &self.moves {
            position_of(&moved.to, &self.values)?;
        }
        Ok(())
    }
}

fn position_of(value: &str, values: &[String]) -> Result<usize, String> {
    let position = values.iter().position(|known| known == value);

    position.ok_or_else(|| {
        let suggestion = did_you_mean(value, values.iter().map(String::as_str));
        format!("it has no value `{value}`{suggestion}")
    })
}
