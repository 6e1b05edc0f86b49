//! yorm-test beside sqlx 0.8, other test attributes, actix, a paused clock and aws-lc-rs.

mod attributes;
mod paused_clock;
mod sqlx08;

#[test]
#[allow(deprecated, reason = "many crates still call it")]
fn rustls_still_chooses_a_provider_by_itself() {
    let builder = rustls::ClientConfig::builder();

    let chosen = format!("{:?}", builder.crypto_provider().secure_random);
    assert_eq!(chosen, "AwsLcRs");
}
