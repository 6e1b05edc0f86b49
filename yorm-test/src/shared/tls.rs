//! The provider of cryptography that rustls would choose if it were not for the feature `tls`.
//!
//! That feature turns on rustls's `ring`, without which sqlx has no TLS. If the project has
//! `aws_lc_rs` on, rustls then has two providers, and panics instead of choosing one.

use rustls::crypto::CryptoProvider;

/// Returns `None` unless rustls was built with aws-lc-rs.
pub(crate) fn aws_lc_provider() -> Option<CryptoProvider> {
    // No `cfg` tells another crate's features. If rustls has the module, this import hides ours.
    #[allow(unused_imports)]
    use rustls::crypto::*;

    #[allow(clippy::useless_conversion, reason = "only for the stand-in")]
    aws_lc_rs::default_provider().into()
}

/// Makes aws-lc-rs the default of this process, if rustls has it and there is no default yet.
pub(crate) fn restore_default_provider() {
    if let Some(provider) = aws_lc_provider() {
        let _ = provider.install_default();
    }
}

/// Stands in for rustls's module of this name.
#[allow(dead_code)]
mod aws_lc_rs {
    pub(super) fn default_provider() -> Option<super::CryptoProvider> {
        None
    }
}
