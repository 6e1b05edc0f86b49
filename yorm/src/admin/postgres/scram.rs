//! The form in which Postgres stores a password (RFC 5802 and RFC 7677).

use base64::prelude::{BASE64_STANDARD, Engine as _};
use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};

/// What `ALTER ROLE … PASSWORD` takes in place of a password. Each login costs `iterations` hashes.
pub fn scram_verifier(password: &str, iterations: u32) -> String {
    let password = stringprep::saslprep(password).unwrap_or(password.into());
    let salt = uuid::Uuid::new_v4().into_bytes();
    let mut round = mac(
        password.as_bytes(),
        &[&salt[..], &1_u32.to_be_bytes()].concat(),
    );
    let mut salted = round;
    for _ in 1..iterations {
        round = mac(password.as_bytes(), &round);
        salted
            .iter_mut()
            .zip(round)
            .for_each(|(sum, byte)| *sum ^= byte);
    }
    let stored = BASE64_STANDARD.encode(Sha256::digest(mac(&salted, b"Client Key")));
    let server = BASE64_STANDARD.encode(mac(&salted, b"Server Key"));
    format!(
        "SCRAM-SHA-256${iterations}:{}${stored}:{server}",
        BASE64_STANDARD.encode(salt)
    )
}

fn mac(key: &[u8], message: &[u8]) -> [u8; 32] {
    Hmac::<Sha256>::new_from_slice(key)
        .expect("HMAC takes a key of any length")
        .chain_update(message)
        .finalize()
        .into_bytes()
        .into()
}
