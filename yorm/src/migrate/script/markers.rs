//! The comments with which other tools divide one file into its `up` and its `down`.

use std::ops::Range;

use crate::Engine;
use crate::migrate::foreign::ForeignTool;
use crate::text::{self, Lexer, TokenKind};

/// A longer line is prose or data.
const MAX_MARKER_BYTES: usize = 200;

/// What comes before `up` and `down` for dbmate, sql-migrate, goose and their ports.
const TOOL_WORDS: [&str; 4] = ["migrate", "goose", "micrate", "mig"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Marker {
    Up(MarkerStyle),
    Down(MarkerStyle),
    /// It begins like node-pg-migrate's `-- Down Migration`, and goes on like a sentence.
    PerhapsDown,
    /// goose's, which holds for both parts.
    NoTransactionInFile,
    /// tern's.
    NoTransactionInPart,
    /// goose is to put environment variables into the SQL.
    VariablesOn,
    VariablesOff,
    /// goose's and sql-migrate's. Up to the `StatementEnd` is one statement, which needs no `;`.
    StatementBegin,
    StatementEnd,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum MarkerStyle {
    /// Nobody writes it but for a tool, as `-- +goose Down`.
    Tool { in_transaction: bool },
    /// Play's, in whose parts `;;` stands for `;`.
    Play,
    /// It could be an ordinary comment, as `-- Down`.
    Plain,
}

pub(super) struct MarkerLine {
    /// In bytes, with its line end.
    pub(super) line: Range<usize>,
    pub(super) marker: Marker,
}

/// Finds a file's markers, in order.
pub(super) fn find(engine: Engine, text: &str) -> Vec<MarkerLine> {
    let mut markers = Vec::new();
    let mut start = 0;
    for line in text.split_inclusive('\n') {
        let end = start + line.len();
        if let Some(marker) = parse(line.trim()) {
            let line = start..end;
            markers.push(MarkerLine { line, marker });
        }
        start = end;
    }
    if markers.is_empty() {
        return markers;
    }

    // A line inside a string, a block comment or parentheses marks nothing. But the tools go by
    // lines alone, so once a file is known to be a tool's, a stray quote must not hide its `down`.
    let quoted = quoted_ranges(engine, text);
    let mut is_a_tools = false;
    markers.retain(|found| {
        let start = found.line.start;
        let next = quoted.partition_point(|range| range.end <= start);
        let is_quoted = quoted.get(next).is_some_and(|range| range.start < start);

        let is_tools = matches!(
            found.marker,
            Marker::Up(style) | Marker::Down(style) if style != MarkerStyle::Plain
        );
        is_a_tools |= is_tools && !is_quoted;

        // goose's manual turns its variables on inside the body of a function.
        let is_switch = matches!(found.marker, Marker::VariablesOn | Marker::VariablesOff);
        !is_quoted || ((is_tools || is_switch) && is_a_tools)
    });

    markers
}

/// The tool whose marker begins the `up`, if that is dbmate or goose.
pub(super) fn tool(engine: Engine, text: &str) -> Option<ForeignTool> {
    find(engine, text).into_iter().find_map(|found| {
        let line = text[found.line].to_lowercase();
        match found.marker {
            Marker::Up(_) if line.contains("migrate:up") => Some(ForeignTool::Dbmate),
            Marker::Up(_) if line.contains("+goose") => Some(ForeignTool::Goose),
            _ => None,
        }
    })
}

fn parse(line: &str) -> Option<Marker> {
    if line.len() > MAX_MARKER_BYTES || !(line.starts_with("--") || line.starts_with('#')) {
        return None;
    }

    if line.contains("!Ups") {
        return Some(Marker::Up(MarkerStyle::Play));
    }
    if line.contains("!Downs") {
        return Some(Marker::Down(MarkerStyle::Play));
    }

    let line = line.to_lowercase();
    let words: Vec<&str> = line
        .split(|character: char| !character.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();

    let comment = line.trim_start_matches(['-', '#', '/', ' ', '\t']);
    let is_directive = comment.starts_with(['+', '@']) || comment.starts_with("migrate:");
    let style = if is_directive {
        let opts_out = words.contains(&"notransaction") || line.contains("transaction:false");
        MarkerStyle::Tool {
            in_transaction: !opts_out,
        }
    } else {
        MarkerStyle::Plain
    };

    let marker = match words[..] {
        [tool, "up", ..] if is_directive && TOOL_WORDS.contains(&tool) => Marker::Up(style),
        [tool, "down", ..] if is_directive && TOOL_WORDS.contains(&tool) => Marker::Down(style),
        ["goose", "no", "transaction"] => Marker::NoTransactionInFile,
        ["goose", "envsub", "on"] => Marker::VariablesOn,
        ["goose", "envsub", "off"] => Marker::VariablesOff,
        [_, "statementbegin"] if is_directive => Marker::StatementBegin,
        [_, "statementend"] if is_directive => Marker::StatementEnd,

        // MyBatis and dbdeploy
        ["undo", ..] if comment.starts_with("@undo") => Marker::Down(style),

        // tern
        ["create", "above", "drop", "below"] => Marker::Down(MarkerStyle::Tool {
            in_transaction: true,
        }),
        ["tern", "disable", "tx"] => Marker::NoTransactionInPart,

        // node-pg-migrate, the `sqlite` package of Node, shmig, and Atlas's archives
        ["up"] | ["up", "migration"] | ["migrate" | "goose", "up"] | ["migration", "sql"] => {
            Marker::Up(style)
        }
        ["down"] | ["down", "migration" | "sql"] | ["migrate" | "goose", "down"] => {
            Marker::Down(style)
        }
        ["down", "migration", ..] => Marker::PerhapsDown,

        _ => return None,
    };
    Some(marker)
}

/// The strings, quoted names, comments, parentheses and `COPY` data that span lines, in order.
fn quoted_ranges(engine: Engine, text: &str) -> Vec<Range<usize>> {
    let mut copy_data = text::split(engine, text)
        .unwrap_or_default()
        .into_iter()
        .filter_map(|statement| statement.copy_data)
        .peekable();

    let mut ranges: Vec<Range<usize>> = Vec::new();
    let mut open_parentheses: Vec<usize> = Vec::new();
    let mut lexer = Lexer::new(engine, text);
    while let Some(token) = lexer.next() {
        if let Some(data) = copy_data.next_if(|data| data.start <= token.end()) {
            lexer.offset = data.end;
            ranges.push(token.start..data.end);
            continue;
        }

        if token.kind == TokenKind::Symbol(b'(') {
            open_parentheses.push(token.start);
        } else if token.kind == TokenKind::Symbol(b';') {
            open_parentheses.clear();
        } else if token.kind == TokenKind::Symbol(b')')
            && let Some(start) = open_parentheses.pop()
            && open_parentheses.is_empty()
            && text[start..token.start].contains('\n')
        {
            let earlier = ranges.partition_point(|range| range.start < start);
            ranges.truncate(earlier);
            ranges.push(start..token.end());
        }

        let is_closed = !matches!(token.kind, TokenKind::Space | TokenKind::Unterminated);
        if is_closed && token.text.contains('\n') {
            ranges.push(token.start..token.end());
        }
    }

    ranges
}
