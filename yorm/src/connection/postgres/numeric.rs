//! The binary form of `numeric`: four header words, then digits in base 10,000.

use std::fmt::Write;

use rust_decimal::Decimal;

const NEGATIVE: u16 = 0x4000;

pub(super) fn encode(number: Decimal, out: &mut Vec<u8>) {
    let digits = number.abs().to_string();
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
    let (before, after) = (
        whole.len().next_multiple_of(4),
        fraction.len().next_multiple_of(4),
    );
    let padded = format!("{whole:0>before$}{fraction:0<after$}");
    let sign = if number.is_sign_negative() {
        NEGATIVE
    } else {
        0
    };
    let header = [
        (padded.len() / 4) as u16,
        (before / 4 - 1) as u16,
        sign,
        fraction.len() as u16,
    ];
    let groups = padded.as_bytes().chunks(4).map(|group| {
        group
            .iter()
            .fold(0, |sum, digit| sum * 10 + u16::from(digit - b'0'))
    });
    out.extend(header.into_iter().chain(groups).flat_map(u16::to_be_bytes));
}

/// The number as Postgres would print it.
pub(super) fn decode(bytes: &[u8]) -> Option<String> {
    let (&[_, weight, sign, scale], groups) = bytes.as_chunks::<2>().0.split_first_chunk()?;
    let mut text = match u16::from_be_bytes(sign) {
        0 => String::new(),
        NEGATIVE => "-".to_owned(),
        0xD000 => return Some("Infinity".to_owned()),
        0xF000 => return Some("-Infinity".to_owned()),
        _ => return Some("NaN".to_owned()),
    };
    let weight = isize::from(i16::from_be_bytes(weight));
    let group = |index: isize| {
        usize::try_from(index)
            .ok()
            .and_then(|index| groups.get(index))
            .map_or(0, |group| u16::from_be_bytes(*group))
    };
    write!(text, "{}", if weight < 0 { 0 } else { group(0) }).ok()?;
    (1..=weight)
        .try_for_each(|index| write!(text, "{:04}", group(index)))
        .ok()?;
    let scale = usize::from(u16::from_be_bytes(scale));
    if scale > 0 {
        text.push('.');
        let end = text.len() + scale;
        (weight + 1..)
            .take(scale.div_ceil(4))
            .try_for_each(|index| write!(text, "{:04}", group(index)))
            .ok()?;
        text.truncate(end);
    }
    Some(text)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn a_decimal_keeps_its_digits(mantissa in -(1_i128 << 95)..(1 << 95), shift in 0..90, scale in 0..=28_u32) {
            let number = Decimal::from_i128_with_scale(mantissa >> shift, scale);
            let mut bytes = Vec::new();
            encode(number, &mut bytes);
            prop_assert_eq!(Decimal::from_str_exact(&decode(&bytes).unwrap()).unwrap().to_string(), number.to_string());
        }
    }
}
