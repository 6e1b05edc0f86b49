//! Tells rows from what clients and people put among them: footers, totals and rules.

use super::layout::CsvLayout;
use super::records::{CsvRecord, CsvRecords};
use super::warning;
use crate::Result;
use crate::text::document::DocumentFile;

/// What a row of totals is called, in lower case.
const TOTAL_LABELS: [&str; 12] = [
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "gesamtergebnis",
    "totaal",
    "totale",
    "somme",
    "total général",
];

/// What follows the count in the footers of psql, sqlcmd, mysql and SQL*Plus.
const FOOTER_ENDINGS: [&str; 4] = [")", " affected)", " in set", " selected"];

/// How far a total may be from the sum, since spreadsheets round what they show.
const SUM_TOLERANCE: f64 = 0.011;

/// Looks at each record after the header.
pub(super) struct RowScreen<'l, 't> {
    source: &'l DocumentFile,
    layout: &'l CsvLayout<'t>,
    rows: usize,
    has_warned_of_totals: bool,
}

impl<'l, 't> RowScreen<'l, 't> {
    pub(super) fn new(source: &'l DocumentFile, layout: &'l CsvLayout<'t>) -> Self {
        Self {
            source,
            layout,
            rows: 0,
            has_warned_of_totals: false,
        }
    }

    /// Whether a record is a row. A client's footer is not, and anything else is an error.
    pub(super) fn is_data(
        &mut self,
        record: &CsvRecord<'t>,
        later: &CsvRecords<'t>,
        warnings: &mut Vec<String>,
    ) -> Result<bool> {
        let source = self.source;
        let separator = later.style.separator as char;
        let mut following = later.rest.chars();
        let is_last = following.all(|c| c.is_whitespace() || c == separator);

        if let Some(count) = footer_count(record) {
            if !is_last || count != self.rows {
                let message = format!(
                    "this is a client's footer, and {}\n\
                     hint: take it out, or put it in quotes if it is a value",
                    if is_last {
                        format!("{} rows are above it", self.rows)
                    } else {
                        "more follows it".to_owned()
                    }
                );
                return Err(source.error(record.line, message));
            }

            let message = "this is a client's footer, and is passed over";
            warnings.push(warning(source, record.line, message));
            return Ok(false);
        }

        self.check_shape(record, separator)
            .map_err(|cause| source.error(record.line, cause))?;
        self.check_totals(record, is_last, warnings)?;

        self.rows += 1;
        Ok(true)
    }

    fn check_shape(&self, record: &CsvRecord<'_>, separator: char) -> Result<(), String> {
        let names = &self.layout.names;

        let is_rule = |text: &str| text.len() > 1 && text.chars().all(|c| "-+=".contains(c));
        if self.rows == 0 && !record.cells[0].is_quoted && record.filled().all(is_rule) {
            return Err(
                "this is a rule under the header, so the file is a client's display\n\
                        hint: export it as CSV, as `psql --csv` does"
                    .to_owned(),
            );
        }

        if record.cells.len() < names.len() {
            return Err(format!(
                "this row has {} of the header's {} values\n\
                 hint: write a `{separator}` for each empty one, and take out what is not a row",
                record.cells.len(),
                names.len()
            ));
        }

        for (index, cell) in record.cells.iter().enumerate() {
            if names.get(index).is_none_or(String::is_empty) && cell.is_filled() {
                return Err(format!(
                    "value {} of this row has no column in the header\n\
                     hint: put a value that holds a `{separator}` in quotes",
                    index + 1
                ));
            }
        }

        let mut pairs = names.iter().zip(&record.cells);
        if names.len() > 1 && pairs.all(|(name, cell)| name == cell.text.trim()) {
            return Err("this row repeats the header\nhint: take it out".to_owned());
        }

        Ok(())
    }

    /// Refuses a last row that is labelled as a total and adds up. Warns of what only may be one.
    fn check_totals(
        &mut self,
        record: &CsvRecord<'t>,
        is_last: bool,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let Some(first) = record.cells.iter().find(|cell| cell.is_filled()) else {
            return Ok(());
        };
        let is_meant = first.is_quoted && !self.layout.quotes_every_cell;
        let has_label = !is_meant && is_total_label(&first.text);
        let may_lack_label = is_last && self.rows > 1 && !record.cells[0].is_filled();
        if self.rows == 0 || !(has_label || may_lack_label) {
            return Ok(());
        }

        let adds_up = is_last && self.has_sum(record);
        if has_label && adds_up {
            return Err(self.source.error(
                record.line,
                "this row has the totals of the rows above it\n\
                 hint: take it out, or put its label in quotes if it is a row like the others",
            ));
        }

        let has_only_numbers = record.filled().all(|text| amount(text).is_some());
        if !self.has_warned_of_totals && (has_label || (adds_up && has_only_numbers)) {
            let message = "this looks like a row of totals, and is loaded like the others";
            warnings.push(warning(self.source, record.line, message));
            self.has_warned_of_totals = true;
        }
        Ok(())
    }

    /// Whether any cell of the last record is the sum of those above it.
    fn has_sum(&self, last: &CsvRecord<'t>) -> bool {
        let mut sums = vec![0.0; last.cells.len()];
        let mut records = self.layout.body.clone();
        let mut record = CsvRecord::default();

        while records.read(&mut record) == Ok(true) && record.line < last.line {
            for (sum, cell) in sums.iter_mut().zip(&record.cells) {
                *sum += amount(&cell.text).unwrap_or(0.0);
            }
        }

        sums.iter().zip(&last.cells).any(|(sum, cell)| {
            amount(&cell.text)
                .is_some_and(|total| total != 0.0 && (total - sum).abs() < SUM_TOLERANCE)
        })
    }
}

fn is_total_label(text: &str) -> bool {
    let label = text.trim().trim_end_matches(':');

    TOTAL_LABELS
        .iter()
        .any(|known| known.eq_ignore_ascii_case(label))
}

/// A number with either decimal mark.
fn amount(text: &str) -> Option<f64> {
    let text = text.trim();

    match text.rfind([',', '.']) {
        Some(mark) => {
            let whole = text[..mark].replace([',', '.', ' '], "");
            format!("{whole}.{}", &text[mark + 1..]).parse().ok()
        }
        None => text.parse().ok(),
    }
}

/// The count in a line such as `(2 rows)` or `2 rows in set (0.00 sec)`.
fn footer_count(record: &CsvRecord<'_>) -> Option<usize> {
    let (first, others) = record.cells.split_first()?;
    if first.is_quoted || others.iter().any(|cell| cell.is_filled()) {
        return None;
    }

    let (count, words) = first
        .text
        .trim()
        .trim_start_matches('(')
        .split_once(" row")?;
    let ending = words.trim_start_matches("(s)").trim_start_matches('s');
    if !FOOTER_ENDINGS.iter().any(|known| ending.starts_with(known)) {
        return None;
    }

    count.parse().ok()
}
