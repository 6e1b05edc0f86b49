//! A `create table` statement cut into its columns and constraints, so that one of them can be
//! edited while all else stays as it was written.

mod clause;
mod item;
mod tokens;

pub(super) use clause::DefinitionClause;
use item::DefinitionItem;
pub(super) use tokens::mentions;
use tokens::{code_tokens, split_list};

use super::PARSER;
use crate::schema::ddl;

/// The first words of the clauses that a column's new definition replaces.
const REDEFINED_CLAUSES: &[&str] = &["not", "null", "default", "collate", "generated", "as"];

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct TableDefinition {
    items: Vec<DefinitionItem>,
    /// What follows the closing parenthesis, such as `without rowid`.
    options: String,
}

impl TableDefinition {
    /// Returns `None` for a virtual table, whose arguments are not columns and constraints.
    pub(super) fn parse(sql: &str) -> Option<Self> {
        let second_word = code_tokens(sql).nth(1)?;
        if second_word.is("virtual") {
            return None;
        }

        let (items, options) = split_list(sql)?;
        Some(Self {
            items: items.into_iter().map(DefinitionItem::parse).collect(),
            options: options.trim_end().to_owned(),
        })
    }

    pub(super) fn to_sql(&self, quoted_table: &str) -> String {
        let items: Vec<_> = self.items.iter().map(DefinitionItem::to_sql).collect();
        ddl::create_table(quoted_table, &items) + &self.options
    }

    /// Every clause, each with the name of its column if it is part of one.
    pub(super) fn clauses(&self) -> impl Iterator<Item = (Option<&String>, &DefinitionClause)> {
        self.items.iter().flat_map(|item| {
            let column = item.column.as_ref();
            item.clauses.iter().map(move |clause| (column, clause))
        })
    }

    /// Whether a column would be the rowid if it were the key. Its type must be spelt `integer`.
    pub(super) fn can_be_rowid(&self, column: &str) -> bool {
        let is_integer = self.items.iter().any(|item| {
            item.column.as_deref() == Some(column) && item.type_sql.eq_ignore_ascii_case("integer")
        });
        let is_without_rowid = mentions(&self.options, "rowid");

        is_integer && !is_without_rowid
    }

    pub(super) fn has_autoincrement(&self) -> bool {
        self.clauses()
            .any(|(_, clause)| clause.has_keyword("autoincrement"))
    }

    /// Adds a column after the last column, or a constraint at the end.
    pub(super) fn add(&mut self, sql: &str) {
        let item = DefinitionItem::parse(sql);
        let first_constraint = self.items.iter().position(|item| item.column.is_none());

        match first_constraint {
            Some(position) if item.column.is_some() => self.items.insert(position, item),
            _ => self.items.push(item),
        }
    }

    /// Removes the clauses that `is_unwanted` picks, and returns whether there were any.
    ///
    /// It is shown each clause with the name of its column, if the clause is part of one.
    pub(super) fn remove_clauses(
        &mut self,
        is_unwanted: impl Fn(Option<&String>, &DefinitionClause) -> bool,
    ) -> bool {
        let count_before = self.clauses().count();

        for item in &mut self.items {
            let column = item.column.as_ref();
            item.clauses.retain(|clause| !is_unwanted(column, clause));
        }
        self.items
            .retain(|item| item.column.is_some() || !item.clauses.is_empty());

        self.clauses().count() < count_before
    }

    pub(super) fn set_nullable(&mut self, name: &String, nullable: bool) {
        self.remove_clauses(|column, clause| {
            column == Some(name) && (clause.is("not") || clause.is("null"))
        });

        if !nullable && let Some(item) = self.column_mut(name) {
            item.clauses.push(DefinitionClause::unnamed("not null"));
        }
    }

    /// Gives a column the type, nullability, default and collation of the definition `sql`.
    /// Its keys stay, and so do its checks, but for one that makes it an enum.
    pub(super) fn redefine_column(&mut self, sql: &str) {
        let new = DefinitionItem::parse(sql);
        let Some(name) = &new.column else {
            return;
        };

        self.remove_clauses(|_, clause| is_enum_check_of(clause, name));
        self.remove_clauses(|column, clause| {
            column == Some(name) && clause.is_any(REDEFINED_CLAUSES)
        });

        // An auto-increment column brings its own `primary key`, and a table can have only one.
        if new.clauses.iter().any(|clause| clause.is("primary")) {
            let key = std::slice::from_ref(name);
            self.remove_clauses(|column, clause| clause.is("primary") && clause.is_on(column, key));
        }

        if let Some(item) = self.column_mut(name) {
            item.type_sql = new.type_sql;
            item.clauses.extend(new.clauses);
        }
    }

    fn column_mut(&mut self, name: &str) -> Option<&mut DefinitionItem> {
        self.items.iter_mut().find(|item| match &item.column {
            Some(column) => column.eq_ignore_ascii_case(name),
            None => false,
        })
    }
}

fn is_enum_check_of(clause: &DefinitionClause, column: &str) -> bool {
    if !clause.is("check") {
        return false;
    }

    let listed = PARSER.enum_condition(clause.parenthesized());
    listed.is_some_and(|(checked_column, _)| checked_column == column)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{select, subsequence};

    use super::*;

    const TYPES: &[&str] = &["", "int", "decimal (8, 2)", "double precision"];

    const SEPARATORS: &[&str] = &[" ", " /* not, null */ ", " -- default )\n"];

    const CLAUSES: &[&str] = &[
        "primary key desc on conflict replace",
        "not null",
        "check (a <> ',' and (b is not null))",
        "references \"t,\" (x) on delete set null on update set default",
        "default null",
        "references u not deferrable",
        "default (1 + 2)",
        "collate nocase",
        "generated always as (a || ')') stored",
        "unique",
    ];

    /// A table with awkward names, whose one column has this type and these clauses.
    fn table_with(type_sql: &str, clauses: &[&str], separator: &str) -> TableDefinition {
        let clauses = clauses.join(separator);
        let column = format!("\"check\" {type_sql}{separator}{clauses}{separator}");
        let sql = format!("create table [a(] ({column}, constraint c unique (a)) strict");

        TableDefinition::parse(&sql).unwrap()
    }

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn a_column_is_cut_into_the_clauses_that_it_was_made_of(
            type_sql in select(TYPES),
            clauses in subsequence(CLAUSES, 0..6),
            separator in select(SEPARATORS),
        ) {
            let definition = table_with(type_sql, &clauses, separator);
            let column = &definition.items[0];
            let found: Vec<_> = column.clauses.iter().map(|clause| clause.sql.as_str()).collect();

            prop_assert_eq!(&column.type_sql, type_sql);
            prop_assert_eq!(found, clauses);
        }

        #[test]
        fn a_definition_that_is_written_out_is_read_back_the_same(
            type_sql in select(TYPES),
            clauses in subsequence(CLAUSES, 0..6),
            separator in select(SEPARATORS),
        ) {
            let definition = table_with(type_sql, &clauses, separator);
            let read_back = TableDefinition::parse(&definition.to_sql("t"));

            prop_assert_eq!(read_back, Some(definition));
        }
    }
}
