//! Divides a file that holds both directions into its `up` and its `down`.

use super::markers::{self, Marker, MarkerLine, MarkerStyle};
use super::{Script, ScriptRefusal, liquibase};
use crate::Engine;
use crate::text::Lexer;

const UNCLEAR_DOWN: &str = "this comment may begin the part that undoes the file\n\
    hint: if it does, write `-- migrate:down` in its place; if not, reword it";

const UNENDED_STATEMENT: &str = "this statement never ends\n\
    hint: close it with a `StatementEnd` comment";

pub(in crate::migrate) struct ScriptParts {
    pub(in crate::migrate) up: ScriptPart,
    /// A part with no statement in it counts as missing.
    pub(in crate::migrate) down: Option<ScriptPart>,
}

pub(in crate::migrate) struct ScriptPart {
    pub(in crate::migrate) script: Script,
    /// `false` if a marker says to run it outside a transaction.
    pub(in crate::migrate) in_transaction: bool,
}

/// One part as it is being collected. It has an empty line for each line that is not its own, so
/// that errors give the line in the file.
#[derive(Default)]
struct PartText {
    text: String,
    opts_out_of_transaction: bool,
}

impl PartText {
    /// Puts a `;` on the line that is being written, unless the last statement has its own.
    fn end_statement(&mut self) {
        let mut lines = self.text.lines().map(str::trim);
        let last = lines.rfind(|line| !line.is_empty() && !line.starts_with("--"));

        if last.is_some_and(|line| !line.ends_with(';') || line.contains("--")) {
            self.text.push(';');
        }
    }
}

impl Script {
    /// The file's parts, or `None` if it has no markers and is to be run as it is.
    pub(in crate::migrate) fn parts(&self, engine: Engine) -> Option<ScriptParts> {
        if liquibase::is_changelog(&self.text) {
            return Some(liquibase::parts(self));
        }

        let markers = markers::find(engine, &self.text);
        if markers.is_empty() {
            return None;
        }

        let (up, down) = divide(&self.text, &markers);
        let has_down = has_code(engine, &down.text);
        let mut parts = ScriptParts {
            up: self.part(up.text, !up.opts_out_of_transaction),
            down: has_down.then(|| self.part(down.text, !down.opts_out_of_transaction)),
        };

        parts.up.script.fill_goose_variables(&self.text, &markers);
        if let Some(down) = &mut parts.down {
            down.script.fill_goose_variables(&self.text, &markers);
        }

        let unended = find_unended_statement(&markers).map(|offset| (offset, UNENDED_STATEMENT));
        if let Some((offset, message)) = self.find_doubt(engine, &markers).or(unended) {
            let message = message.to_owned();
            parts.up.script = self.clone();
            parts.up.script.refusal = Some(ScriptRefusal { offset, message });
            parts.down = None;
        }
        Some(parts)
    }

    pub(super) fn part(&self, text: String, in_transaction: bool) -> ScriptPart {
        let script = Script {
            role: self.role,
            name: self.name.clone(),
            text,
            whole_file: Some(self.file_text().to_owned()),
            has_variables: self.has_variables,
            secrets: self.secrets.clone(),
            origins: self.origins.clone(),
            refusal: self.refusal.clone(),
        };

        ScriptPart {
            script,
            in_transaction,
        }
    }

    /// A marker at which either way of reading the file could do harm.
    fn find_doubt(&self, engine: Engine, markers: &[MarkerLine]) -> Option<(usize, &'static str)> {
        let has_up = has_marker(markers, |marker| matches!(marker, Marker::Up(_)));

        for MarkerLine { line, marker } in markers {
            let is_unclear = match marker {
                Marker::Down(MarkerStyle::Plain) => !has_up,
                Marker::PerhapsDown => has_up,
                _ => false,
            };

            let is_settled = || {
                let earlier = markers.partition_point(|other| other.line.start < line.start);
                has_tools_down(markers)
                    || has_marker(&markers[..earlier], |other| {
                        matches!(other, Marker::Down(_))
                    })
            };
            if is_unclear && !is_settled() && has_code(engine, &self.text[line.end..]) {
                return Some((line.start, UNCLEAR_DOWN));
            }
        }

        None
    }
}

/// Returns the `up` and the `down`. What comes before any marker belongs to the `up`.
fn divide(text: &str, markers: &[MarkerLine]) -> (PartText, PartText) {
    let is_play = has_marker(markers, |marker| marker == Marker::Up(MarkerStyle::Play));
    let is_a_tools = has_tools_down(markers);

    let mut markers = markers.iter().peekable();
    let (mut current, mut other) = (PartText::default(), PartText::default());
    let mut is_in_down = false;
    let mut has_begun = false;
    let mut offset = 0;

    for line in text.split_inclusive('\n') {
        let found = markers.next_if(|found| found.line.start == offset);
        offset += line.len();

        match found.map(|found| found.marker) {
            // Among a tool's own markers, these are mere comments.
            Some(Marker::Up(MarkerStyle::Plain) | Marker::Down(MarkerStyle::Plain))
                if is_a_tools => {}
            Some(marker @ (Marker::Up(style) | Marker::Down(style))) => {
                let begins_down = matches!(marker, Marker::Down(_));
                if begins_down != is_in_down {
                    std::mem::swap(&mut current, &mut other);
                    // dbmate lets a file have several of each part.
                    current.end_statement();
                    is_in_down = begins_down;
                }

                has_begun = true;
                if let MarkerStyle::Tool { in_transaction } = style {
                    current.opts_out_of_transaction |= !in_transaction;
                }
            }
            Some(Marker::NoTransactionInFile) => {
                current.opts_out_of_transaction = true;
                other.opts_out_of_transaction = true;
            }
            Some(Marker::NoTransactionInPart) => current.opts_out_of_transaction = true,
            Some(Marker::StatementEnd) => current.end_statement(),
            _ => {}
        }

        // Play's markers and headings begin with `#`, which is no comment on most engines.
        let is_heading = is_play && !has_begun && line.starts_with('#');
        if found.is_some() || is_heading {
            current.text.push('\n');
        } else if is_play {
            current.text.push_str(&line.replace(";;", ";"));
        } else {
            current.text.push_str(line);
        }
        other.text.push('\n');
    }

    if is_in_down {
        (other, current)
    } else {
        (current, other)
    }
}

/// The offset of a `StatementBegin` that has no `StatementEnd` in its part.
fn find_unended_statement(markers: &[MarkerLine]) -> Option<usize> {
    let mut open = None;

    for found in markers {
        match found.marker {
            Marker::StatementBegin if open.is_none() => open = Some(found.line.start),
            Marker::StatementEnd => open = None,
            Marker::Down(MarkerStyle::Tool { .. }) if open.is_some() => break,
            _ => {}
        }
    }

    open
}

fn has_marker(markers: &[MarkerLine], is_wanted: impl Fn(Marker) -> bool) -> bool {
    markers.iter().any(|found| is_wanted(found.marker))
}

/// Whether a tool's marker says where the `down` begins.
fn has_tools_down(markers: &[MarkerLine]) -> bool {
    has_marker(
        markers,
        |marker| matches!(marker, Marker::Down(style) if style != MarkerStyle::Plain),
    )
}

fn has_code(engine: Engine, sql: &str) -> bool {
    Lexer::new(engine, sql).any(|token| token.is_code())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;

    const TRICKY_LINES: &str = "((select 1;|'|/\\*|\\*/|\\$\\$|-- up|-- down|é|\\\\\\.\
                                |copy t from stdin;)\n){0,8}";

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn nothing_hides_a_tools_down_marker(
            engine in select(Engine::ALL),
            up in TRICKY_LINES,
            down in TRICKY_LINES,
        ) {
            let text = format!("-- migrate:up\n{up}-- migrate:down\n{down}drop table t;");
            let script = Script::new("migration", "1_a.sql", text.as_bytes()).unwrap();

            let parts = script.parts(engine).unwrap();

            prop_assert!(!parts.up.script.text.contains("drop"));
        }
    }
}
