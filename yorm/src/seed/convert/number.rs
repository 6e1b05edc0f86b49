//! Reads numbers as people write them: `1234.5`, `1,234.5`, `1.234,5` or `1 234,5`.

use rust_decimal::Decimal;

use super::is_not;

const DECIMAL_MARKS: [char; 2] = ['.', ','];

/// The last two are the no-break spaces that spreadsheets use.
const GROUPING_MARKS: [char; 6] = ['.', ',', ' ', '\'', '\u{a0}', '\u{202f}'];

const DIGITS_PER_GROUP: usize = 3;

/// What the dot in a number such as `1.234` may mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DotMeaning {
    Decimal,
    DecimalOrGrouping,
}

/// Reads a number without losing a digit.
pub(super) fn parse_exact(digits: &str) -> Option<Decimal> {
    Decimal::from_str_exact(digits)
        .or_else(|_| Decimal::from_scientific(digits))
        .ok()
}

/// Takes out the marks that group digits, and makes the decimal mark a dot. It fails if the number
/// can be read in two ways.
pub(super) fn plain_number(text: &str, dot: DotMeaning) -> Result<String, String> {
    let Some(mark) = decimal_mark(text) else {
        return without_grouping(text).ok_or_else(|| is_not(text, "a number"));
    };
    let whole = &text[..mark];
    let fraction = &text[mark + 1..];

    // In `1,234`, the only mark stands just where a mark that groups digits would.
    let mark_may_group = dot == DotMeaning::DecimalOrGrouping || text[mark..].starts_with(',');
    if mark_may_group && !whole.contains(GROUPING_MARKS) && is_grouped(text) {
        return Err(format!(
            "`{text}` may be {whole}{fraction} or {whole}.{fraction}0\n\
             hint: write it one of those ways"
        ));
    }

    match without_grouping(whole) {
        Some(whole) => Ok(format!("{whole}.{fraction}")),
        None => Err(is_not(text, "a number")),
    }
}

/// The position of the last dot or comma, unless it is repeated, as only a grouping mark can be.
fn decimal_mark(text: &str) -> Option<usize> {
    let position = text.rfind(DECIMAL_MARKS)?;
    let mark = &text[position..=position];
    let is_repeated = text[..position].contains(mark);

    if is_repeated { None } else { Some(position) }
}

/// The digits of a whole number, or `None` if it has marks in the wrong places.
fn without_grouping(whole: &str) -> Option<String> {
    if whole.contains(GROUPING_MARKS) && !is_grouped(whole) {
        return None;
    }

    Some(whole.replace(GROUPING_MARKS, ""))
}

/// Whether the marks stand as those in `12,345,678` do.
fn is_grouped(text: &str) -> bool {
    let mut groups = text.trim_start_matches(['-', '+']).split(GROUPING_MARKS);
    let first = groups.next().unwrap_or_default();

    (1..=DIGITS_PER_GROUP).contains(&first.len())
        && !first.starts_with('0')
        && groups.all(|group| group.len() == DIGITS_PER_GROUP)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_number_with_one_meaning_is_read() {
        let cases = [
            ("1,5", "1.5"),
            ("1.234,56", "1234.56"),
            ("1,234.5", "1234.5"),
            ("1,234,567", "1234567"),
            ("-1 234,567", "-1234.567"),
            ("0,125", "0.125"),
            ("1.234", "1.234"),
        ];

        for (text, plain) in cases {
            let read = plain_number(text, DotMeaning::Decimal);
            assert_eq!(read.as_deref(), Ok(plain));
        }
    }

    #[test]
    fn a_number_with_two_meanings_or_none_is_refused() {
        let cases = [
            ("1,234", DotMeaning::Decimal),
            ("1,234", DotMeaning::DecimalOrGrouping),
            ("1.234", DotMeaning::DecimalOrGrouping),
            ("1,2,3", DotMeaning::Decimal),
        ];

        for (text, dot) in cases {
            assert!(plain_number(text, dot).is_err(), "{text}");
        }
    }

    fn digits_of(text: &str) -> String {
        text.matches(char::is_numeric).collect()
    }

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn no_digit_of_a_number_is_lost(text in "[-0-9.,' é]{0,12}") {
            if let Ok(plain) = plain_number(&text, DotMeaning::DecimalOrGrouping) {
                prop_assert_eq!(digits_of(&plain), digits_of(&text));
            }
        }
    }
}
