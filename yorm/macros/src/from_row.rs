//! Expands `#[derive(FromRow)]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Error, Result};

use crate::attributes::only_option;
use crate::syntax::{NamedField, field_name, named_fields};

pub(crate) fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let name = &input.ident;
    let Some(fields) = named_fields(input) else {
        let message = "only a struct with named fields can be read from a row";
        return Err(Error::new(name.span(), message));
    };

    let mut initializers = Vec::new();
    for NamedField { ident, field } in fields {
        let column = only_option(&field.attrs, "column")?.unwrap_or_else(|| field_name(ident));

        // With this span, a type that cannot be read is reported at its field.
        initializers.push(quote_spanned! {field.ty.span()=>
            #ident: ::yorm::Row::get(&row, #column)?
        });
    }

    let (impl_generics, type_generics, where_clause) = input.generics.split_for_impl();
    Ok(quote! {
        impl #impl_generics ::yorm::FromRow for #name #type_generics #where_clause {
            fn from_row(row: ::yorm::Row) -> ::yorm::Result<Self> {
                ::core::result::Result::Ok(Self {
                    #(#initializers,)*
                })
            }
        }
    })
}
