//! The form in which Postgres stores a password (RFC 5802 and RFC 7677).

use base64::prelude::{BASE64_STANDARD, Engine as _};
use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};

/// Returns what `ALTER ROLE … PASSWORD` takes in place of a password.
///
/// Each login costs `iterations` hashes.
pub fn scram_verifier(password: &str, iterations: u32) -> String {
    // Like Postgres, this takes a password that cannot be normalized as it is.
    let password = stringprep::saslprep(password).unwrap_or(password.into());
    let salt = uuid::Uuid::new_v4().into_bytes();
    let salted_password = pbkdf2(password.as_bytes(), &salt, iterations);

    let client_key = hmac_sha256(&salted_password, b"Client Key");
    let server_key = hmac_sha256(&salted_password, b"Server Key");

    let salt = BASE64_STANDARD.encode(salt);
    let stored_key = BASE64_STANDARD.encode(Sha256::digest(client_key));
    let server_key = BASE64_STANDARD.encode(server_key);
    format!("SCRAM-SHA-256${iterations}:{salt}${stored_key}:{server_key}")
}

/// The first block of PBKDF2, which RFC 5802 calls `Hi`.
fn pbkdf2(password: &[u8], salt: &[u8], iterations: u32) -> [u8; 32] {
    let block_number = 1_u32.to_be_bytes();
    let mut round = hmac_sha256(password, &[salt, &block_number].concat());
    let mut result = round;

    for _ in 1..iterations {
        round = hmac_sha256(password, &round);
        for (result_byte, round_byte) in result.iter_mut().zip(round) {
            *result_byte ^= round_byte;
        }
    }

    result
}

fn hmac_sha256(key: &[u8], message: &[u8]) -> [u8; 32] {
    Hmac::<Sha256>::new_from_slice(key)
        .expect("HMAC takes a key of any length")
        .chain_update(message)
        .finalize()
        .into_bytes()
        .into()
}
