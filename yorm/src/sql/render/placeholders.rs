//! Finds the placeholders in SQL that the user wrote.
//!
//! Not every `?` or `:` is one. They also stand in strings, comments, casts (`a::int`), slices
//! (`a[1:n]`) and Postgres's JSON operators (`data ? 'key'`).

use crate::Engine;
use crate::sql::Flavor;
use crate::text::{Lexer, Token, TokenKind};

/// The words after which a value may come. After any other word, a `?` can only be an operator.
const WORDS_BEFORE_A_VALUE: &[&str] = &[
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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum RawPart<'a> {
    Text(&'a str),
    Placeholder(Placeholder<'a>),
}

/// `?`, `??`, `:name` or `:name:`
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Placeholder<'a> {
    pub(super) name: Option<&'a str>,
    /// Whether it takes the name of a table or a column, and not a value.
    pub(super) is_identifier: bool,
}

/// A placeholder or an escape, which is not copied as it stands.
struct Substitution<'a> {
    part: RawPart<'a>,
    /// How many bytes it has after its first, which is all that the lexer has read.
    extra_bytes: usize,
}

impl<'a> Substitution<'a> {
    /// `?`
    const VALUE: Self = Self {
        part: RawPart::Placeholder(Placeholder {
            name: None,
            is_identifier: false,
        }),
        extra_bytes: 0,
    };

    /// `??`
    const IDENTIFIER: Self = Self {
        part: RawPart::Placeholder(Placeholder {
            name: None,
            is_identifier: true,
        }),
        extra_bytes: 1,
    };

    /// Reads the `?` or `:` after a backslash.
    fn escape(after_backslash: &'a str) -> Self {
        Self {
            part: RawPart::Text(&after_backslash[..1]),
            extra_bytes: 1,
        }
    }

    /// Reads the `name` or `name:` after a colon, if there is one.
    fn named(after_colon: &'a str) -> Option<Self> {
        let name_end = after_colon
            .find(|c: char| !c.is_alphanumeric() && c != '_')
            .unwrap_or(after_colon.len());
        let (name, after_name) = after_colon.split_at(name_end);

        if name.is_empty() || name.starts_with(|c: char| c.is_ascii_digit()) {
            return None;
        }

        // A cast takes two colons: `:name::int` is a value with a cast, and `:name:::int` a column
        // with one.
        let colons = after_name.bytes().take_while(|byte| *byte == b':').count();
        let is_identifier = colons % 2 == 1;

        Some(Self {
            part: RawPart::Placeholder(Placeholder {
                name: Some(name),
                is_identifier,
            }),
            extra_bytes: name.len() + usize::from(is_identifier),
        })
    }
}

/// Cuts SQL into placeholders and the text between them.
pub(super) fn split_at_placeholders(engine: Engine, sql: &str) -> Result<Vec<RawPart<'_>>, String> {
    let has_operators = Flavor::from(engine)
        .capabilities()
        .has_question_mark_operators;

    let mut lexer = Lexer::new(engine, sql);
    let mut parts = Vec::new();
    let mut text_start = 0;
    let mut follows_operand = false;
    let mut ends_in_line_comment = false;

    while let Some(token) = lexer.next() {
        let before = &sql[..token.start];
        let after = &sql[token.end()..];

        let substitution = match token.kind {
            TokenKind::Unterminated => return Err(unterminated(token)),
            TokenKind::Symbol(b'\\') if after.starts_with(['?', ':']) => {
                Some(Substitution::escape(after))
            }
            TokenKind::Symbol(b'?') if after.starts_with('?') => Some(Substitution::IDENTIFIER),
            TokenKind::Symbol(b'?')
                if has_operators && is_operator(before, follows_operand, &lexer) =>
            {
                None
            }
            TokenKind::Symbol(b'?') => Some(Substitution::VALUE),
            TokenKind::Symbol(b':') if after.starts_with(':') => {
                // A cast. Its second colon must not begin a placeholder.
                lexer.offset += 1;
                None
            }
            TokenKind::Symbol(b':') if is_in_slice(before) => None,
            TokenKind::Symbol(b':') => Substitution::named(after),
            _ => None,
        };

        ends_in_line_comment = token.kind == TokenKind::Comment && !token.text.starts_with("/*");

        if let Some(Substitution { part, extra_bytes }) = substitution {
            parts.push(RawPart::Text(&sql[text_start..token.start]));
            parts.push(part);

            lexer.offset += extra_bytes;
            text_start = lexer.offset;
            follows_operand = matches!(part, RawPart::Placeholder(_));
        } else if token.is_code() {
            follows_operand = ends_operand(token, before);
        }
    }

    parts.push(RawPart::Text(&sql[text_start..]));

    // The comment would swallow whatever is written after the fragment.
    if ends_in_line_comment {
        parts.push(RawPart::Text("\n"));
    }

    parts.retain(|part| *part != RawPart::Text(""));
    Ok(parts)
}

fn unterminated(token: Token<'_>) -> String {
    format!(
        "the SQL ends inside a string, a quoted name or a comment that begins at byte {}",
        token.start
    )
}

/// Whether a colon after this text is that of `a[low:high]`.
fn is_in_slice(before: &str) -> bool {
    before.ends_with(|c: char| c.is_alphanumeric() || matches!(c, '_' | ']' | ')'))
}

/// Whether the `?` that the lexer has just read is part of `@?`, or stands between two operands.
fn is_operator(before: &str, follows_operand: bool, lexer: &Lexer<'_>) -> bool {
    before.ends_with('@') || (follows_operand && precedes_operand(lexer))
}

/// Whether a token could be the end of the left side of an operator.
fn ends_operand(token: Token<'_>, before: &str) -> bool {
    match token.kind {
        // After a dot even a keyword is a column, as in `t.value`.
        TokenKind::Word => before.ends_with('.') || !token.is_any(WORDS_BEFORE_A_VALUE),
        TokenKind::String | TokenKind::QuotedName | TokenKind::Symbol(b')' | b']') => true,
        _ => false,
    }
}

/// Whether what comes next could be the rest of an operator that begins with `?`, or its right
/// side.
fn precedes_operand(lexer: &Lexer<'_>) -> bool {
    let Some(next) = lexer.clone().code().next() else {
        return false;
    };

    match next.kind {
        TokenKind::Word => !next.is_any(&["as", "from"]),
        // A placeholder, or an operand in parentheses.
        TokenKind::Symbol(b'?' | b':' | b'(') => true,
        // The operators `?|`, `?&`, `?-` and `?#`.
        TokenKind::Symbol(b'|' | b'&' | b'-' | b'#') => true,
        TokenKind::Symbol(_) => false,
        _ => true,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;

    /// SQL for Postgres, and what [`marked`] should make of it.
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

    /// Short texts of the characters that have a meaning to the lexer or in a placeholder.
    const AWKWARD_TEXT: &str = r#"[?:'"`\\a$é/*\-]{0,12}"#;

    /// The SQL, with each placeholder as `<v>`, `<i>`, `<v name>` or `<i name>`.
    fn marked(engine: Engine, sql: &str) -> String {
        let parts = split_at_placeholders(engine, sql).unwrap();
        parts.into_iter().map(mark).collect()
    }

    fn mark(part: RawPart<'_>) -> String {
        let placeholder = match part {
            RawPart::Text(text) => return text.to_owned(),
            RawPart::Placeholder(placeholder) => placeholder,
        };

        let kind = if placeholder.is_identifier { "i" } else { "v" };
        match placeholder.name {
            Some(name) => format!("<{kind} {name}>"),
            None => format!("<{kind}>"),
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn placeholders_are_found_wherever_the_samples_stand(
            samples in prop::collection::vec(select(SAMPLES), 1..5),
        ) {
            let (written, wanted): (Vec<_>, Vec<_>) = samples.into_iter().unzip();

            prop_assert_eq!(marked(Engine::Postgres, &written.join(", ")), wanted.join(", "));
        }

        #[test]
        fn nothing_in_a_string_or_a_quoted_name_is_a_placeholder(
            engine in select(Engine::ALL),
            text in AWKWARD_TEXT,
        ) {
            let sql = format!("{}, {}", engine.literal(&text), engine.quote(&text));

            prop_assert_eq!(marked(engine, &format!("{sql}, ?")), format!("{sql}, <v>"));
        }

        #[test]
        fn no_text_causes_a_panic(engine in select(Engine::ALL), text in AWKWARD_TEXT) {
            let _ = split_at_placeholders(engine, &text);
        }
    }

    #[test]
    fn a_line_comment_ends_with_the_fragment() {
        assert_eq!(marked(Engine::Sqlite, "a -- why?"), "a -- why?\n");
    }
}
