//! The tables, as Diesel knows them.

diesel::table! {
    users (id) {
        id -> Int4,
        email -> Text,
    }
}
