//! The attribute of `yorm-test`. Use it through that crate.

mod arguments;
mod expand;
mod fixtures;
mod harness_call;
mod other_attributes;
mod parameters;

use proc_macro::TokenStream;
use quote::quote;

// The examples need `yorm-test`, so they are compiled among that crate's doctests and not here.
#[cfg_attr(not(doctest), doc = include_str!("db.md"))]
#[proc_macro_attribute]
pub fn db(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let item = proc_macro2::TokenStream::from(item);

    let expanded = match expand::expand(arguments.into(), item.clone()) {
        Ok(test) => test,
        Err(error) => {
            let error = error.into_compile_error();
            // The function stays, so that an editor keeps working inside it.
            quote! {
                #error

                #[allow(dead_code)]
                #item
            }
        }
    };

    expanded.into()
}

/// The same as [`db`](macro@db), for attributes such as `rstest` that look for one named `test`.
///
/// ```ignore
/// #[rstest::rstest]
/// #[case(1)]
/// #[case(2)]
/// #[yorm_test::test]
/// async fn each_case_has_a_database(#[case] id: i64, #[ignore] pool: sqlx::PgPool) {}
/// ```
#[proc_macro_attribute]
pub fn test(arguments: TokenStream, item: TokenStream) -> TokenStream {
    db(arguments, item)
}
