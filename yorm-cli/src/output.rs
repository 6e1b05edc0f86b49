//! Printing to standard output.

use std::fmt::Display;

/// Like `println!`, but it does not panic if the reader has gone away, as `head` does.
macro_rules! say {
    ($($format:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stdout(), $($format)*);
    }};
}
pub(crate) use say;

/// A number with its noun: "1 row", "2 rows".
pub(crate) fn counted<N: Display + PartialEq + From<u8>>(count: N, noun: &str) -> String {
    if count == N::from(1) {
        format!("{count} {noun}")
    } else {
        format!("{count} {noun}s")
    }
}
