//! The patterns of `like`, in a form from which each engine's own syntax can be written.

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Pattern {
    parts: Vec<PatternPart>,
    pub(super) ignores_case: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum PatternPart {
    Character(char),
    AnyText,
    AnyCharacter,
}

impl Pattern {
    /// Reads a pattern with the wildcards `%` and `_`, and the escape `\`.
    pub(super) fn parse(pattern: &str) -> Self {
        let mut parts = Vec::new();
        let mut characters = pattern.chars();

        while let Some(character) = characters.next() {
            parts.push(match character {
                '%' => PatternPart::AnyText,
                '_' => PatternPart::AnyCharacter,
                // A backslash at the very end stands for itself.
                '\\' => PatternPart::Character(characters.next().unwrap_or('\\')),
                _ => PatternPart::Character(character),
            });
        }

        Self::new(parts)
    }

    pub(super) fn containing(text: &str) -> Self {
        let parts = [PatternPart::AnyText]
            .into_iter()
            .chain(exactly(text))
            .chain([PatternPart::AnyText]);

        Self::new(parts.collect())
    }

    pub(super) fn starting_with(text: &str) -> Self {
        let parts = exactly(text).chain([PatternPart::AnyText]);
        Self::new(parts.collect())
    }

    pub(super) fn ending_with(text: &str) -> Self {
        let parts = [PatternPart::AnyText].into_iter().chain(exactly(text));
        Self::new(parts.collect())
    }

    fn new(parts: Vec<PatternPart>) -> Self {
        Self {
            parts,
            ignores_case: false,
        }
    }

    /// Writes the pattern for `like`. Ignoring case is left to the caller.
    pub(super) fn to_like(&self, escape: char) -> String {
        let mut like = String::new();

        for part in &self.parts {
            match *part {
                PatternPart::AnyText => like.push('%'),
                PatternPart::AnyCharacter => like.push('_'),
                PatternPart::Character(character) => {
                    if character == escape || matches!(character, '%' | '_') {
                        like.push(escape);
                    }
                    like.push(character);
                }
            }
        }

        like
    }

    /// Writes the pattern for `glob`. To ignore case, it lists the cases of each letter.
    pub(super) fn to_glob(&self) -> String {
        let mut glob = String::new();

        for part in &self.parts {
            match *part {
                PatternPart::AnyText => glob.push('*'),
                PatternPart::AnyCharacter => glob.push('?'),
                // A glob has no escape, but in brackets these are ordinary characters.
                PatternPart::Character(special @ ('*' | '?' | '[')) => {
                    glob.extend(['[', special, ']']);
                }
                PatternPart::Character(letter) if self.ignores_case && letter.is_alphabetic() => {
                    // Brackets match one character, so they cannot hold the `SS` of `ß`.
                    let lower = only_character(letter.to_lowercase()).unwrap_or(letter);
                    let upper = only_character(letter.to_uppercase()).unwrap_or(letter);
                    glob.extend(['[', letter, lower, upper, ']']);
                }
                PatternPart::Character(character) => glob.push(character),
            }
        }

        glob
    }
}

/// The parts that match this text and no other.
fn exactly(text: &str) -> impl Iterator<Item = PatternPart> {
    text.chars().map(PatternPart::Character)
}

fn only_character(mut characters: impl ExactSizeIterator<Item = char>) -> Option<char> {
    if characters.len() == 1 {
        characters.next()
    } else {
        None
    }
}
