//! `#[derive(ColumnValue)]`

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DeriveInput, Error, Fields, Result};

use crate::attributes::renamed;

pub(crate) fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let name = &input.ident;
    let (write, read, sample) = match &input.data {
        Data::Enum(data)
            if data
                .variants
                .iter()
                .all(|variant| variant.fields.is_empty()) =>
        {
            let variants: Vec<_> = data.variants.iter().map(|variant| &variant.ident).collect();
            let label = |variant: &syn::Variant| {
                Ok(renamed(&variant.attrs, "rename")?
                    .unwrap_or_else(|| variant.ident.to_string().to_snake_case()))
            };
            let labels = data
                .variants
                .iter()
                .map(label)
                .collect::<Result<Vec<_>>>()?;
            let unknown = format!(
                "`{{}}` is not a {name}, which is one of {}",
                labels.join(", ").replace('{', "{{").replace('}', "}}")
            );
            let read = quote! {
                match value.to::<::std::string::String>()?.as_str() {
                    #(#labels => ::core::result::Result::Ok(Self::#variants),)*
                    other => ::core::result::Result::Err(::yorm::Error::conversion(::std::format!(#unknown, other))),
                }
            };
            (
                quote!(::yorm::Value::from(match value { #(#name::#variants => #labels),* })),
                read,
                quote!([#(#labels),*].first().map(::yorm::Value::from)),
            )
        }
        Data::Struct(data) if matches!(&data.fields, Fields::Unnamed(fields) if fields.unnamed.len() == 1) => {
            (
                quote!(::core::convert::Into::into(::core::clone::Clone::clone(
                    &value.0
                ))),
                quote!(value.to().map(Self)),
                quote!(::core::option::Option::None),
            )
        }
        _ => {
            return Err(Error::new(
                name.span(),
                "a column holds an enum without fields, or a struct with one unnamed field; wrap anything else in `yorm::Json`",
            ));
        }
    };
    Ok(quote! {
        impl ::core::convert::From<&#name> for ::yorm::Value {
            fn from(value: &#name) -> Self {
                #write
            }
        }

        impl ::core::convert::From<#name> for ::yorm::Value {
            fn from(value: #name) -> Self {
                Self::from(&value)
            }
        }

        impl ::yorm::FromValue for #name {
            fn from_value(value: ::yorm::Value) -> ::yorm::Result<Self> {
                #read
            }

            fn sample() -> ::core::option::Option<::yorm::Value> {
                #sample
            }
        }
    })
}
