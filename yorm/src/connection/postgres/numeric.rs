//! Reads and writes the binary form of Postgres's `numeric`.
//!
//! It is a list of 16-bit words: four of header, and then the digits in groups of four, aligned at
//! the decimal point. The header has:
//!
//! 1. the number of groups;
//! 2. the weight, which is the power of 10,000 that the first group counts;
//! 3. the sign;
//! 4. the scale, which is the number of decimal digits to show after the point.

use std::fmt::Write;

use rust_decimal::Decimal;

const DIGITS_PER_GROUP: usize = 4;

// The values of the sign. Any other means "not a number".
const POSITIVE: u16 = 0;
const NEGATIVE: u16 = 0x4000;
const INFINITY: u16 = 0xD000;
const NEGATIVE_INFINITY: u16 = 0xF000;

pub(super) fn encode(number: Decimal, out: &mut Vec<u8>) {
    let digits = number.abs().to_string();
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));

    // Zeros on the outside fill the first group and the last.
    let whole_width = whole.len().next_multiple_of(DIGITS_PER_GROUP);
    let fraction_width = fraction.len().next_multiple_of(DIGITS_PER_GROUP);
    let padded = format!("{whole:0>whole_width$}{fraction:0<fraction_width$}");

    let group_count = (padded.len() / DIGITS_PER_GROUP) as u16;
    let weight = (whole_width / DIGITS_PER_GROUP - 1) as u16;
    let sign = if number.is_sign_negative() {
        NEGATIVE
    } else {
        POSITIVE
    };
    let scale = fraction.len() as u16;

    for word in [group_count, weight, sign, scale] {
        out.extend(word.to_be_bytes());
    }
    for group in padded.as_bytes().chunks(DIGITS_PER_GROUP) {
        out.extend(parse_group(group).to_be_bytes());
    }
}

fn parse_group(ascii_digits: &[u8]) -> u16 {
    let mut value = 0;
    for digit in ascii_digits {
        value = value * 10 + u16::from(digit - b'0');
    }
    value
}

/// The number as Postgres would print it.
pub(super) fn decode(bytes: &[u8]) -> Option<String> {
    let (words, _) = bytes.as_chunks::<2>();
    let (&[_group_count, weight, sign, scale], groups) = words.split_first_chunk()?;
    let weight = isize::from(i16::from_be_bytes(weight));
    let scale = usize::from(u16::from_be_bytes(scale));

    let mut text = match u16::from_be_bytes(sign) {
        POSITIVE => String::new(),
        NEGATIVE => "-".to_owned(),
        INFINITY => return Some("Infinity".to_owned()),
        NEGATIVE_INFINITY => return Some("-Infinity".to_owned()),
        _ => return Some("NaN".to_owned()),
    };

    // The groups up to the index `weight` are before the point. The first has no leading zeros.
    let first_group = if weight < 0 { 0 } else { group_at(groups, 0) };
    write!(text, "{first_group}").ok()?;
    for index in 1..=weight {
        write!(text, "{:04}", group_at(groups, index)).ok()?;
    }

    if scale > 0 {
        text.push('.');
        let end = text.len() + scale;

        let mut index = weight + 1;
        while text.len() < end {
            write!(text, "{:04}", group_at(groups, index)).ok()?;
            index += 1;
        }
        text.truncate(end);
    }

    Some(text)
}

/// Postgres leaves out groups of zeros at either end, so a group that is not there is 0.
fn group_at(groups: &[[u8; 2]], index: isize) -> u16 {
    if let Ok(index) = usize::try_from(index)
        && let Some(group) = groups.get(index)
    {
        return u16::from_be_bytes(*group);
    }
    0
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn a_decimal_keeps_its_digits(
            mantissa in -(1_i128 << 95)..(1 << 95),
            shift in 0..90,
            scale in 0..=28_u32,
        ) {
            // Without the shift, nearly every number would be of the greatest length.
            let number = Decimal::from_i128_with_scale(mantissa >> shift, scale);

            let mut bytes = Vec::new();
            encode(number, &mut bytes);
            let decoded = Decimal::from_str_exact(&decode(&bytes).unwrap()).unwrap();

            prop_assert_eq!(decoded.to_string(), number.to_string());
        }
    }
}
