//! Keeps the feature `tls` from making rustls panic in a project that uses aws-lc-rs.
//!
//! That feature turns on rustls's `ring`, which sqlx needs. If the project has `aws_lc_rs` on,
//! rustls then has two providers of cryptography, and panics instead of choosing one. So aws-lc-rs,
//! which it would have chosen without us, is made the default before `main`.

use rustls::crypto::CryptoProvider;

ctor::declarative::ctor! {
    #[ctor(unsafe)]
    fn before_main() {
        restore_default_provider();
    }
}

/// Does nothing unless rustls was built with aws-lc-rs.
pub(crate) fn restore_default_provider() {
    // No `cfg` tells another crate's features. If rustls has the module, this import hides ours.
    #[allow(unused_imports)]
    use rustls::crypto::*;

    #[allow(clippy::useless_conversion, reason = "only for the stand-in")]
    let provider: Option<CryptoProvider> = aws_lc_rs::default_provider().into();
    if let Some(provider) = provider {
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
