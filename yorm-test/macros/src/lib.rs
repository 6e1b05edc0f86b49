//! The attribute of `yorm-test`. Use it through that crate.

mod arguments;
mod expand;
mod fixtures;
mod harness_call;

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
