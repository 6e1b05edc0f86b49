//! The patterns of `like`, in a form that each engine's own can be written from.

use std::fmt::Write;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Piece {
    Character(char),
    AnyText,
    AnyCharacter,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Pattern {
    pub(super) pieces: Vec<Piece>,
    pub(super) ignores_case: bool,
}

impl Pattern {
    pub(super) fn parse(pattern: &str) -> Self {
        let mut characters = pattern.chars();
        let next = || {
            Some(match characters.next()? {
                '%' => Piece::AnyText,
                '_' => Piece::AnyCharacter,
                '\\' => Piece::Character(characters.next().unwrap_or('\\')),
                other => Piece::Character(other),
            })
        };
        Self {
            pieces: std::iter::from_fn(next).collect(),
            ignores_case: false,
        }
    }

    pub(super) fn around(before: bool, text: &str, after: bool) -> Self {
        let any = |wanted: bool| wanted.then_some(Piece::AnyText);
        Self {
            pieces: any(before)
                .into_iter()
                .chain(text.chars().map(Piece::Character))
                .chain(any(after))
                .collect(),
            ignores_case: false,
        }
    }

    pub(super) fn to_like(&self, escape: char) -> String {
        let mut like = String::new();
        for piece in &self.pieces {
            match *piece {
                Piece::AnyText => like.push('%'),
                Piece::AnyCharacter => like.push('_'),
                Piece::Character(special) if special == escape || "%_".contains(special) => {
                    like.extend([escape, special])
                }
                Piece::Character(plain) => like.push(plain),
            }
        }
        like
    }

    /// SQLite's `like` ignores the case of ASCII letters and of no others. Its `glob` can do both.
    pub(super) fn to_glob(&self) -> String {
        let mut glob = String::new();
        for piece in &self.pieces {
            let _ = match *piece {
                Piece::AnyText => glob.write_char('*'),
                Piece::AnyCharacter => glob.write_char('?'),
                Piece::Character(special @ ('*' | '?' | '[')) => write!(glob, "[{special}]"),
                Piece::Character(letter) if self.ignores_case && letter.is_alphabetic() => {
                    let single = |forms: String| forms.parse().unwrap_or(letter);
                    write!(
                        glob,
                        "[{letter}{}{}]",
                        single(letter.to_lowercase().collect()),
                        single(letter.to_uppercase().collect())
                    )
                }
                Piece::Character(plain) => glob.write_char(plain),
            };
        }
        glob
    }
}
