//! The procedural macros of `yorm`. Use them through that crate.

mod attributes;
mod column_value;
mod embed;
mod from_row;
mod model;
mod morph;
mod relation_target;
mod syntax;

use proc_macro::TokenStream;

/// Puts a folder of migrations into the binary, as a `Migrations` that can be a `static`.
///
/// The folder is relative to the package's `Cargo.toml`, and is `migrations` unless one is given.
///
/// A file named `<version>_<name>.rs` is a migration in Rust. It has `pub async fn up(db: &Db) ->
/// yorm::Result<()>`, and may have `down` and `pub const IN_TRANSACTION: bool`.
///
/// Cargo notices an edited file, but not an added one. For that, print
/// `cargo:rerun-if-changed=migrations` from a `build.rs`.
#[proc_macro]
pub fn embed_migrations(input: TokenStream) -> TokenStream {
    embed::expand(input.into())
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

/// Reads a struct from a row, each field from the column of its name, or of `#[yorm(column = "…")]`.
#[proc_macro_derive(FromRow, attributes(yorm))]
pub fn from_row(input: TokenStream) -> TokenStream {
    derive(input, from_row::expand)
}

/// Lets a type be bound and read as a column.
///
/// An enum is stored as the name of its variant in snake case, or as `#[yorm(rename = "…")]`, in a
/// text column or a native enum. A struct with one unnamed field is stored as that field.
#[proc_macro_derive(ColumnValue, attributes(yorm))]
pub fn column_value(input: TokenStream) -> TokenStream {
    derive(input, column_value::expand)
}

/// Makes a struct a model. See the trait `Model`.
#[proc_macro_derive(Model, attributes(yorm))]
pub fn model(input: TokenStream) -> TokenStream {
    derive(input, model::expand)
}

/// A `Debug` for a model that leaves out its hidden fields, which the standard one would print.
#[proc_macro_derive(ModelDebug, attributes(yorm))]
pub fn model_debug(input: TokenStream) -> TokenStream {
    derive(input, model::debug::expand)
}

/// Lets an enum of models be what a `MorphTo` holds.
#[proc_macro_derive(Morph)]
pub fn morph(input: TokenStream) -> TokenStream {
    derive(input, morph::expand)
}

fn derive(
    input: TokenStream,
    expand: fn(&syn::DeriveInput) -> syn::Result<proc_macro2::TokenStream>,
) -> TokenStream {
    syn::parse(input)
        .and_then(|input| expand(&input))
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}
