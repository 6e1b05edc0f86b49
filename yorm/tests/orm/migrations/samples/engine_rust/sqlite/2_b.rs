//! A migration in a place where none is compiled.
