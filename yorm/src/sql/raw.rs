//! Finds the placeholders in SQL that the user wrote.

use super::Expr;
use crate::Engine;
use crate::text::{Kind, Lexer, Token};

/// Raw SQL with what is bound to it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Fragment {
    pub(crate) sql: String,
    pub(crate) bindings: Vec<Binding>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Binding {
    pub(crate) name: Option<String>,
    pub(crate) expr: Expr,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Piece<'a> {
    Text(&'a str),
    Placeholder {
        name: Option<&'a str>,
        is_identifier: bool,
    },
}

/// The words after which a value may come. After any other, a `?` can only be Postgres's operator.
const BEFORE_A_VALUE: &[&str] = &[
    "all",
    "and",
    "any",
    "as",
    "between",
    "both",
    "by",
    "case",
    "default",
    "distinct",
    "else",
    "escape",
    "first",
    "for",
    "from",
    "groups",
    "having",
    "ilike",
    "in",
    "interval",
    "into",
    "is",
    "join",
    "leading",
    "like",
    "limit",
    "next",
    "not",
    "of",
    "offset",
    "on",
    "or",
    "passing",
    "placing",
    "range",
    "returning",
    "rows",
    "select",
    "set",
    "similar",
    "some",
    "symmetric",
    "table",
    "then",
    "to",
    "trailing",
    "truncate",
    "update",
    "using",
    "value",
    "values",
    "variadic",
    "when",
    "where",
    "zone",
];

pub(super) fn pieces(engine: Engine, sql: &str) -> Result<Vec<Piece<'_>>, String> {
    let mut lexer = Lexer::new(engine, sql);
    let mut pieces = Vec::new();
    let mut copied = 0;
    let mut follows_operand = false;
    let mut ends_in_comment = false;
    while let Some(token) = lexer.next() {
        let (before, rest) = (&sql[..token.start], &sql[token.end()..]);
        let found = match token.kind {
            Kind::Unterminated => {
                return Err(format!(
                    "the SQL ends inside a string, a quoted name or a comment that begins at byte {}",
                    token.start
                ));
            }
            Kind::Symbol(b'\\') if rest.starts_with(['?', ':']) => {
                Some((Piece::Text(&rest[..1]), 1))
            }
            Kind::Symbol(b'?') if rest.starts_with('?') => Some((
                Piece::Placeholder {
                    name: None,
                    is_identifier: true,
                },
                1,
            )),
            Kind::Symbol(b'?')
                if engine == Engine::Postgres
                    && (before.ends_with('@') || (follows_operand && takes_operand(&lexer))) =>
            {
                None
            }
            Kind::Symbol(b'?') => Some((
                Piece::Placeholder {
                    name: None,
                    is_identifier: false,
                },
                0,
            )),
            Kind::Symbol(b':') if rest.starts_with(':') => {
                lexer.at += 1;
                None
            }
            // In `a[low:high]` it is a slice.
            Kind::Symbol(b':')
                if !before.ends_with(|c: char| c.is_alphanumeric() || "_])".contains(c)) =>
            {
                named(rest)
            }
            _ => None,
        };
        ends_in_comment = token.kind == Kind::Comment && !token.text.starts_with("/*");
        if token.is_code() {
            follows_operand = matches!(found, Some((Piece::Placeholder { .. }, _)))
                || ends_operand(token, before);
        }
        if let Some((piece, length)) = found {
            pieces.extend([Piece::Text(&sql[copied..token.start]), piece]);
            lexer.at += length;
            copied = lexer.at;
        }
    }
    // A comment to the end of the line would swallow whatever is put after the fragment.
    pieces.extend([
        Piece::Text(&sql[copied..]),
        Piece::Text(if ends_in_comment { "\n" } else { "" }),
    ]);
    pieces.retain(|piece| *piece != Piece::Text(""));
    Ok(pieces)
}

/// Reads the `name` or `name:` after a colon, and gives its length.
fn named(rest: &str) -> Option<(Piece<'_>, usize)> {
    let length = rest
        .find(|c: char| !c.is_alphanumeric() && c != '_')
        .unwrap_or(rest.len());
    let (name, after) = rest.split_at(length);
    // `:name::int` is a value with a cast, and `:name:::int` a column with one.
    let is_identifier = after.bytes().take_while(|byte| *byte == b':').count() % 2 == 1;
    (name.starts_with(|c: char| !c.is_ascii_digit())).then_some((
        Piece::Placeholder {
            name: Some(name),
            is_identifier,
        },
        length + usize::from(is_identifier),
    ))
}

fn ends_operand(token: Token<'_>, before: &str) -> bool {
    match token.kind {
        Kind::Word => before.ends_with('.') || !token.is_any(BEFORE_A_VALUE),
        kind => matches!(
            kind,
            Kind::String | Kind::QuotedName | Kind::Symbol(b')' | b']')
        ),
    }
}

/// Whether what comes next could be the right side of an operator that begins with `?`.
fn takes_operand(lexer: &Lexer<'_>) -> bool {
    lexer
        .clone()
        .code()
        .next()
        .is_some_and(|next| match next.kind {
            Kind::Word => !next.is_any(&["as", "from"]),
            Kind::Symbol(symbol) => b"?:(|&-#".contains(&symbol),
            _ => true,
        })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;

    /// The text, with each placeholder as `<v>`, `<i>`, `<v name>` or `<i name>`.
    fn marked(engine: Engine, sql: &str) -> String {
        let mark = |piece| match piece {
            Piece::Text(text) => text.to_owned(),
            Piece::Placeholder {
                name,
                is_identifier,
            } => {
                format!(
                    "<{}{}>",
                    if is_identifier { "i" } else { "v" },
                    name.map(|name| format!(" {name}")).unwrap_or_default()
                )
            }
        };
        pieces(engine, sql).unwrap().into_iter().map(mark).collect()
    }

    const SAMPLES: &[(&str, &str)] = &[
        ("?", "<v>"),
        ("?? = ?", "<i> = <v>"),
        ("'?' || \"a?:b\" /* ? :c */", "'?' || \"a?:b\" /* ? :c */"),
        ("$x$ ? :a $x$", "$x$ ? :a $x$"),
        (
            ":a::int + :b: + :c:::text",
            "<v a>::int + <i b> + <i c>::text",
        ),
        ("a::b[1:n]", "a::b[1:n]"),
        (
            "data ? 'k' and data ?| ? and t.value ?& array[?]",
            "data ? 'k' and data ?| <v> and t.value ?& array[<v>]",
        ),
        ("?? ? ? or data @? :p", "<i> ? <v> or data @? <v p>"),
        (
            "(select ?||'x' limit ? offset ?)",
            "(select <v>||'x' limit <v> offset <v>)",
        ),
        ("x \\? y \\:z", "x ? y :z"),
    ];

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn placeholders_are_found_wherever_the_samples_stand(picks in prop::collection::vec(select(SAMPLES), 1..5)) {
            let (written, wanted): (Vec<_>, Vec<_>) = picks.into_iter().unzip();
            prop_assert_eq!(marked(Engine::Postgres, &written.join(", ")), wanted.join(", "));
        }

        #[test]
        fn nothing_in_a_string_or_a_quoted_name_is_a_placeholder(engine in select(Engine::ALL), text in r#"[?:'"`\\a$é/*\-]{0,12}"#) {
            let sql = format!("{}, {}", engine.literal(&text), engine.quote(&text));
            prop_assert_eq!(marked(engine, &format!("{sql}, ?")), format!("{sql}, <v>"));
            // And no text at all is a cause to panic.
            let _ = pieces(engine, &text);
        }
    }

    #[test]
    fn a_line_comment_ends_with_the_fragment() {
        assert_eq!(marked(Engine::Sqlite, "a -- why?"), "a -- why?\n");
    }
}
