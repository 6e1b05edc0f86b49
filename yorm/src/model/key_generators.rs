//! The generators that `#[yorm(key = "…")]` can name.

use uuid::Uuid;

use crate::Value;

/// Crockford's base 32.
const ULID_ALPHABET: &[u8] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const ULID_LENGTH: u32 = 26;

const NANOID_ALPHABET: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-";
const NANOID_LENGTH: u32 = 21;

/// A random UUID.
pub fn uuid_v4() -> Value {
    Uuid::new_v4().into()
}

/// A UUID that sorts by the time that it was generated.
pub fn uuid_v7() -> Value {
    Uuid::now_v7().into()
}

/// A ULID: 26 characters that sort by the time that they were generated.
pub fn ulid() -> Value {
    // A UUID of version 7 begins with the same 48 bits of time as a ULID, and also keeps its
    // order within a millisecond.
    encode(Uuid::now_v7().as_u128(), ULID_ALPHABET, ULID_LENGTH)
}

/// A Nano ID: 21 characters that are safe in a URL, from 126 random bits.
pub fn nanoid() -> Value {
    let random = (random_48_bits() << 96) | (random_48_bits() << 48) | random_48_bits();
    encode(random, NANOID_ALPHABET, NANOID_LENGTH)
}

/// The end of a random UUID. Its middle is not all random, as it holds the version and variant.
fn random_48_bits() -> u128 {
    Uuid::new_v4().as_u128() & ((1 << 48) - 1)
}

/// Writes the last `length` digits of a number. The alphabet's size must be a power of two.
fn encode(number: u128, alphabet: &[u8], length: u32) -> Value {
    let bits_per_digit = alphabet.len().ilog2();

    let mut text = String::with_capacity(length as usize);
    for place in (0..length).rev() {
        let digit = (number >> (place * bits_per_digit)) as usize % alphabet.len();
        text.push(char::from(alphabet[digit]));
    }
    Value::Text(text)
}
