//! Keys that are made here and not by the database.

use uuid::Uuid;

use crate::Value;

/// A random UUID.
pub fn uuid_v4() -> Value {
    Uuid::new_v4().into()
}

/// A UUID that sorts by the time that it was made.
pub fn uuid_v7() -> Value {
    Uuid::now_v7().into()
}

/// A ULID. A UUID of version 7 has the same 48 bits of time first, and keeps order within a millisecond.
pub fn ulid() -> Value {
    digits(
        Uuid::now_v7().as_u128(),
        b"0123456789ABCDEFGHJKMNPQRSTVWXYZ",
        26,
    )
}

/// 21 characters that are safe in a URL, from 126 random bits.
pub fn nanoid() -> Value {
    // Only the ends of a UUID are wholly random.
    let random = || u128::from(Uuid::new_v4().as_u64_pair().1 << 16 >> 16);
    digits(
        random() << 96 | random() << 48 | random(),
        b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-",
        21,
    )
}

fn digits(number: u128, alphabet: &[u8], length: u32) -> Value {
    let bits = alphabet.len().ilog2();
    Value::Text(
        (0..length)
            .rev()
            .map(|place| char::from(alphabet[(number >> (place * bits)) as usize % alphabet.len()]))
            .collect(),
    )
}
