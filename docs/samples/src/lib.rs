//! The code of the README and the docs, as tests. `build.rs` gathers it.

#![cfg(test)]
#![allow(unused, reason = "a sample shows a result without using it")]

mod links;

use std::sync::{Arc, Mutex};

/// The statements that a sample has sent.
struct SentSql(Arc<Mutex<String>>);

impl SentSql {
    fn record(db: &yorm::Db) -> Self {
        let text = Arc::<Mutex<String>>::default();

        let written = text.clone();
        db.on_query(move |event| written.lock().unwrap().extend([event.sql, ";\n"]));

        Self(text)
    }

    fn clear(&self) {
        self.0.lock().unwrap().clear();
    }

    fn expect(&self, shown: &str) {
        let sent = self.0.lock().unwrap().replace('"', "");

        assert!(
            without_layout(&sent) == without_layout(shown),
            "the page shows\n{shown}\nand the sample sent\n{sent}"
        );
    }
}

/// The docs leave out the quotes around names, and break lines where they like.
fn without_layout(sql: &str) -> String {
    sql.replace(['"', ' ', '\n'], "")
}

include!(concat!(env!("OUT_DIR"), "/pages.rs"));
