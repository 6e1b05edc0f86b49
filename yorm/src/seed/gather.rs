//! Matches the rows of data files to the database's tables.

use std::collections::HashMap;

use super::convert::Notation;
use super::data_file::{DataFile, RowSink, is_csv};
use super::django::{self, DjangoObject};
use super::names::{find_column, find_name};
use super::rows::TableRows;
use super::sheet::SheetReader;
use super::{csv, rails};
use crate::Result;
use crate::schema::{Schema, Table};
use crate::text::did_you_mean;
use crate::text::document::{DocumentFile, DocumentNode, MapEntry};

/// Gathers the rows of all files by table, in the order that the tables are first named.
pub(super) fn gather<'a>(
    schema: &'a Schema,
    files: &[&'a DataFile],
    warnings: &mut Vec<String>,
) -> Result<Vec<TableRows<'a>>> {
    let mut tables = Vec::new();

    for &file in files {
        warnings.extend_from_slice(&file.warnings);
        let mut gatherer = FileGatherer {
            schema,
            source: &file.source,
            tables: &mut tables,
            sheet: None,
            untouched_list: None,
            django_sheets: HashMap::new(),
        };

        if is_csv(&file.source.path) {
            let index = gatherer.index_of(gatherer.table_of_file(1)?);
            csv::read_rows(&file.source, &mut tables[index], warnings)?;
        } else {
            file.read_rows(&mut gatherer, warnings)?;
        }
    }

    Ok(tables)
}

/// Adds the rows of one file to those of the files before it.
struct FileGatherer<'t, 'a> {
    schema: &'a Schema,
    source: &'a DocumentFile,
    tables: &'t mut Vec<TableRows<'a>>,
    /// The list that is being read, with the index of its table.
    sheet: Option<(usize, SheetReader<'a>)>,
    /// The line of a list at the top of the file that has had no row yet. Its first row shows
    /// whether it is Django's, and so whether the file's name means anything.
    untouched_list: Option<usize>,
    /// By the name of a model, or of one of its many-to-many fields.
    django_sheets: HashMap<String, (usize, SheetReader<'a>)>,
}

impl<'a> FileGatherer<'_, 'a> {
    fn find_table(&self, name: &str) -> Option<&'a Table> {
        let schema = self.schema;
        let known = schema.tables.iter().map(|table| table.name.as_str());

        find_name(name, known).map(|index| &schema.tables[index])
    }

    fn require_table(&self, name: &str, line: usize) -> Result<&'a Table> {
        self.find_table(name).ok_or_else(|| {
            let known = self.schema.tables.iter().map(|table| table.name.as_str());
            let suggestion = did_you_mean(name, known);
            let message = format!("there is no table `{name}`{suggestion}");
            self.source.error(line, message)
        })
    }

    /// The rows of `02_products.json` are for the table `02_products`, or else for `products`.
    fn table_of_file(&self, line: usize) -> Result<&'a Table> {
        let stem = self.source.path.file_stem().unwrap_or_default();
        let stem = stem.to_string_lossy();
        let without_number = stem
            .trim_start_matches(|c: char| c.is_ascii_digit())
            .trim_start_matches(['_', '-', '.', ' ']);

        match self.find_table(&stem) {
            Some(table) => Ok(table),
            None => self.require_table(without_number, line),
        }
    }

    /// The index of a table's rows. From now on it counts as seeded, even if it gets none.
    fn index_of(&mut self, table: &'a Table) -> usize {
        let mut known = self.tables.iter();
        if let Some(index) = known.position(|seeded| seeded.table.name == table.name) {
            return index;
        }

        self.tables.push(TableRows::new(table));
        self.tables.len() - 1
    }

    fn open_sheet(&mut self, table: &'a Table) {
        let reader = SheetReader::new(self.source, Notation::Typed);
        self.sheet = Some((self.index_of(table), reader));
    }

    fn open_untouched_list(&mut self) -> Result<()> {
        if let Some(line) = self.untouched_list.take() {
            self.open_sheet(self.table_of_file(line)?);
        }
        Ok(())
    }

    /// A table may have columns that are named as the keys of Django's objects are.
    fn is_django(&self, first_row: &DocumentNode) -> bool {
        DjangoObject::parse(first_row).is_some()
            && !self
                .table_of_file(1)
                .is_ok_and(|table| find_column(table, "fields").is_some())
    }

    fn django_sheet(
        &mut self,
        name: &str,
        find_table: impl FnOnce(&Self) -> Result<&'a Table>,
    ) -> Result<(&mut TableRows<'a>, &mut SheetReader<'a>)> {
        let source = self.source;
        let index = match self.django_sheets.get(name) {
            Some((index, _)) => *index,
            None => self.index_of(find_table(self)?),
        };

        let sheet = self.django_sheets.entry(name.to_owned());
        let (_, reader) =
            sheet.or_insert_with(|| (index, SheetReader::new(source, Notation::Django)));
        Ok((&mut self.tables[index], reader))
    }

    fn read_django_object(&mut self, row: &DocumentNode) -> Result<()> {
        let Some(object) = DjangoObject::parse(row) else {
            let message = "an object of a Django fixture has `model`, `pk` and `fields`";
            return Err(self.source.error(row.line, message));
        };

        let (seeded, reader) =
            self.django_sheet(object.model, |this| {
                match django::find_table(this.schema, object.model) {
                    Some(table) => Ok(table),
                    None => this.require_table(&object.model.replace('.', "_"), row.line),
                }
            })?;
        let table = seeded.table;

        for field in object.read(seeded, reader)? {
            let name = format!("{}_{}", table.name, field.key);
            let (seeded, reader) =
                self.django_sheet(&name, |this| this.require_table(&name, field.line))?;
            object.read_links(field, seeded, reader)?;
        }

        Ok(())
    }
}

impl RowSink for FileGatherer<'_, '_> {
    fn takes_for_labels(&self, entries: &[MapEntry]) -> bool {
        self.table_of_file(1).is_ok()
            && entries
                .iter()
                .all(|entry| self.find_table(&entry.key).is_none())
    }

    fn begin(&mut self, table: Option<&str>, line: usize) -> Result<()> {
        self.open_untouched_list()?;
        self.sheet = None;

        match table {
            Some(name) => self.open_sheet(self.require_table(name, line)?),
            None => self.untouched_list = Some(line),
        }
        Ok(())
    }

    fn row(&mut self, row: &DocumentNode) -> Result<()> {
        if self.untouched_list.is_some() && self.is_django(row) {
            self.untouched_list = None;
        }
        self.open_untouched_list()?;

        match &mut self.sheet {
            Some((index, reader)) => reader.read_row(&mut self.tables[*index], row),
            None => self.read_django_object(row),
        }
    }

    fn labelled_rows(&mut self, rows: &[MapEntry]) -> Result<()> {
        let index = self.index_of(self.table_of_file(1)?);

        rails::read_rows(self.source, rows, &mut self.tables[index])
    }

    fn finish(&mut self) -> Result<()> {
        self.open_untouched_list()
    }
}
