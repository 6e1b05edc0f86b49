//! The code of the README and the docs, as tests. `build.rs` gathers it.

#![cfg(test)]
#![allow(unused, reason = "a sample shows a result without using it")]

use std::sync::{Arc, Mutex};

/// The statements that a sample has sent.
struct Sent(Arc<Mutex<String>>);

impl Sent {
    fn by(db: &yorm::Db) -> Self {
        let text = Arc::<Mutex<String>>::default();
        let written = text.clone();
        db.on_query(move |event| written.lock().unwrap().extend([event.sql, ";\n"]));
        Self(text)
    }

    fn clear(&self) {
        self.0.lock().unwrap().clear();
    }

    /// The docs leave out the quotes around names, and break lines where they like.
    fn expect(&self, sql: &str) {
        let bare = |sql: &str| sql.replace(['"', ' ', '\n'], "");
        let sent = self.0.lock().unwrap().replace('"', "");
        assert!(
            bare(&sent) == bare(sql),
            "the page shows\n{sql}\nand the sample sent\n{sent}"
        );
    }
}

include!(concat!(env!("OUT_DIR"), "/pages.rs"));
