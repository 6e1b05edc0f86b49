//! Warns of a bare `default` on a field whose placeholder is a value that users would assign.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::DeriveInput;

use super::parse::ParsedModel;
use crate::attributes::allowed_lints;

/// Code that compiles with a warning at each such field. A derive can only warn by using something
/// deprecated, so `#[allow(deprecated)]` on the field or on the struct silences it.
pub(super) fn warnings(model: &ParsedModel, input: &DeriveInput) -> TokenStream {
    let allowed_on_struct = allowed_lints(&input.attrs);
    let mut code = TokenStream::new();

    for column in &model.columns {
        if !column.has_ambiguous_placeholder() {
            continue;
        }

        let note = format!(
            "assigning `false` or zero to `{}` of a new record would store the column's default; \
             write `#[yorm(default = VALUE)]`, or add `#[allow(deprecated)]` to the field",
            column.field_name
        );
        let allowed_on_field = &column.allowed_lints;
        let call = quote_spanned!(column.field.span()=> default_without_a_value());

        code.extend(quote! {
            #(#allowed_on_struct)*
            #(#allowed_on_field)*
            const _: () = {
                #[deprecated = #note]
                const fn default_without_a_value() {}

                #call;
            };
        });
    }
    code
}
