//! Reads the fixtures that Django's `dumpdata` writes.

use super::names::{find_column, find_name};
use super::rows::TableRows;
use super::sheet::{SheetReader, find_target};
use crate::Result;
use crate::schema::{Schema, Table};
use crate::text::document::{DocumentNode, MapEntry, NodeValue};
use crate::text::{fold_name, singular};

/// The models of Django itself whose tables are not named for them.
const CONTRIB_TABLES: [(&str, &str); 6] = [
    ("admin.logentry", "django_admin_log"),
    ("contenttypes.contenttype", "django_content_type"),
    ("flatpages.flatpage", "django_flatpage"),
    ("redirects.redirect", "django_redirect"),
    ("sessions.session", "django_session"),
    ("sites.site", "django_site"),
];

/// `{ model: shop.item, pk: 1, fields: {…} }`
pub(super) struct DjangoObject<'n> {
    pub(super) model: &'n str,
    key: Option<&'n DocumentNode>,
    fields: &'n [MapEntry],
    line: usize,
}

/// The table of `shop.item` is `shop_item`, or else `item` or `items`.
pub(super) fn find_table<'a>(schema: &'a Schema, model: &str) -> Option<&'a Table> {
    let names = schema.tables.iter().map(|table| table.name.as_str());
    let singulars: Vec<_> = names.clone().map(singular).collect();
    let (_, bare) = model.split_once('.')?;

    let mut contrib = CONTRIB_TABLES.iter();
    let contrib_table = contrib.find(|(name, _)| name.eq_ignore_ascii_case(model));

    let index = find_name(model, names.clone())
        .or_else(|| find_name(contrib_table?.1, names.clone()))
        .or_else(|| find_name(bare, names))
        .or_else(|| find_name(bare, singulars.iter().map(String::as_str)))?;
    Some(&schema.tables[index])
}

impl<'n> DjangoObject<'n> {
    pub(super) fn parse(row: &'n DocumentNode) -> Option<Self> {
        let key = row.get("pk");
        if row.entries()?.len() != 2 + usize::from(key.is_some()) {
            return None;
        }

        Some(Self {
            model: row.get("model")?.scalar()?,
            key: key.filter(|key| key.data != NodeValue::Null),
            fields: row.get("fields")?.entries()?,
            line: row.line,
        })
    }

    /// Adds the object's row. Returns its many-to-many fields, which have tables of their own.
    pub(super) fn read<'a>(
        &self,
        seeded: &mut TableRows<'a>,
        reader: &mut SheetReader<'a>,
    ) -> Result<Vec<&'n MapEntry>> {
        let table = seeded.table;
        let mut links = Vec::new();

        if let Some(key) = self.key {
            let column = match table.key() {
                [only] => only.as_str(),
                _ => "id",
            };
            reader
                .read_field(seeded, column, key)
                .map_err(|cause| reader.error(self.line, cause))?;
        }

        for field in self.fields {
            if let NodeValue::List(items) = &field.value.data
                && column_of(table, &field.key).is_none()
            {
                if !items.is_empty() {
                    links.push(field);
                }
                continue;
            }

            read_field(seeded, reader, &field.key, &field.value)
                .map_err(|cause| reader.error(field.line, cause))?;
        }

        reader.finish_row(seeded, self.line)?;
        Ok(links)
    }

    /// Adds a row to the table of a many-to-many field for each object that the field lists.
    pub(super) fn read_links<'a>(
        &self,
        field: &MapEntry,
        seeded: &mut TableRows<'a>,
        reader: &mut SheetReader<'a>,
    ) -> Result<()> {
        let (Some(key), Some((own, other)), NodeValue::List(items)) =
            (self.key, self.link_fields(seeded.table), &field.value.data)
        else {
            let cause = format!(
                "`{}` cannot be linked through {}\n\
                 hint: give the object a `pk`, or give that table's rows by themselves",
                field.key, seeded.table.name
            );
            return Err(reader.error(field.line, cause));
        };

        for item in items {
            read_field(seeded, reader, own, key)
                .and_then(|()| read_field(seeded, reader, other, item))
                .map_err(|cause| reader.error(item.line, cause))?;
            reader.finish_row(seeded, item.line)?;
        }

        Ok(())
    }

    /// The fields of a many-to-many table: the one for this model, and the other.
    fn link_fields<'t>(&self, table: &'t Table) -> Option<(&'t str, &'t str)> {
        let model = fold_name(self.model.rsplit('.').next()?);
        let is_own = |field: &str| fold_name(field.trim_start_matches("from_")) == model;
        let fields: Vec<_> = table
            .columns
            .iter()
            .filter_map(|column| column.name.strip_suffix("_id"))
            .collect();

        match fields[..] {
            [first, second] if is_own(first) => Some((first, second)),
            [first, second] if is_own(second) => Some((second, first)),
            _ => None,
        }
    }
}

/// The field `author` is kept in the column `author` or `author_id`.
fn column_of<'t>(table: &'t Table, field: &str) -> Option<&'t str> {
    let names = table.columns.iter().map(|column| column.name.as_str());
    let exact = names.clone().position(|name| name == field).or_else(|| {
        names
            .clone()
            .position(|name| name.strip_suffix("_id") == Some(field))
    });

    let position = exact.or_else(|| find_column(table, field))?;
    Some(&table.columns[position].name)
}

fn read_field<'a>(
    seeded: &mut TableRows<'a>,
    reader: &mut SheetReader<'a>,
    field: &str,
    value: &DocumentNode,
) -> Result<(), String> {
    let table = seeded.table;

    // A natural key, as in `author: ["ada"]`, is an ordinary reference.
    if let NodeValue::List(parts) = &value.data
        && let [only] = parts.as_slice()
        && matches!(find_target(table, field), Ok((_, Some(_))))
    {
        return reader.read_field(seeded, field, only);
    }

    reader.read_field(seeded, column_of(table, field).unwrap_or(field), value)
}
