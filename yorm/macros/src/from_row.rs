//! `#[derive(FromRow)]`

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Error, Fields, Result};

use crate::attributes::renamed;

pub(crate) fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let Data::Struct(syn::DataStruct {
        fields: Fields::Named(fields),
        ..
    }) = &input.data
    else {
        return Err(Error::new(
            input.ident.span(),
            "only a struct with named fields can be read from a row",
        ));
    };
    let read = |field: &syn::Field| {
        let ident = field.ident.as_ref();
        let column =
            renamed(&field.attrs, "column")?.or(ident.map(|ident| ident.unraw().to_string()));
        Ok(quote_spanned!(field.ty.span()=> #ident: ::yorm::Row::get(&row, #column)?))
    };
    let reads = fields.named.iter().map(read).collect::<Result<Vec<_>>>()?;
    let (name, (generics, arguments, bounds)) = (&input.ident, input.generics.split_for_impl());
    Ok(quote! {
        impl #generics ::yorm::FromRow for #name #arguments #bounds {
            fn from_row(row: ::yorm::Row) -> ::yorm::Result<Self> {
                ::core::result::Result::Ok(Self { #(#reads),* })
            }
        }
    })
}
