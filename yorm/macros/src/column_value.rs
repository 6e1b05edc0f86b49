//! Expands `#[derive(ColumnValue)]`.

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DataEnum, DeriveInput, Error, Ident, Result};

use crate::attributes::only_option;
use crate::syntax::is_newtype;

/// The bodies of the generated functions. The first two have their input in `value`.
struct ConversionBodies {
    to_value: TokenStream,
    from_value: TokenStream,
    sample: TokenStream,
}

pub(crate) fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let name = &input.ident;
    let ConversionBodies {
        to_value,
        from_value,
        sample,
    } = match &input.data {
        Data::Enum(data) if has_no_fields(data) => enum_bodies(name, data)?,
        Data::Struct(data) if is_newtype(&data.fields) => newtype_bodies(),
        _ => {
            let message = "a column holds an enum without fields, or a struct with one unnamed \
                           field; wrap anything else in `yorm::Json`";
            return Err(Error::new(name.span(), message));
        }
    };

    Ok(quote! {
        impl ::core::convert::From<&#name> for ::yorm::Value {
            fn from(value: &#name) -> Self {
                #to_value
            }
        }

        impl ::core::convert::From<#name> for ::yorm::Value {
            fn from(value: #name) -> Self {
                Self::from(&value)
            }
        }

        impl ::yorm::FromValue for #name {
            fn from_value(value: ::yorm::Value) -> ::yorm::Result<Self> {
                #from_value
            }

            fn sample() -> ::core::option::Option<::yorm::Value> {
                #sample
            }
        }
    })
}

fn has_no_fields(data: &DataEnum) -> bool {
    data.variants
        .iter()
        .all(|variant| variant.fields.is_empty())
}

fn enum_bodies(name: &Ident, data: &DataEnum) -> Result<ConversionBodies> {
    let mut variants = Vec::new();
    let mut labels = Vec::new();
    for variant in &data.variants {
        let renamed = only_option(&variant.attrs, "rename")?;
        labels.push(renamed.unwrap_or_else(|| variant.ident.to_string().to_snake_case()));
        variants.push(&variant.ident);
    }

    // This becomes a format string, so any braces in the labels are doubled.
    let choices = labels.join(", ").replace('{', "{{").replace('}', "}}");
    let unknown_label = format!("`{{}}` is not a {name}, which is one of {choices}");

    Ok(ConversionBodies {
        to_value: quote! {
            ::yorm::Value::from(match value {
                #(#name::#variants => #labels,)*
            })
        },
        from_value: quote! {
            match value.to::<::std::string::String>()?.as_str() {
                #(#labels => ::core::result::Result::Ok(Self::#variants),)*
                other => ::core::result::Result::Err(::yorm::Error::conversion(
                    ::std::format!(#unknown_label, other),
                )),
            }
        },
        sample: quote! {
            [#(#labels),*].first().map(::yorm::Value::from)
        },
    })
}

fn newtype_bodies() -> ConversionBodies {
    ConversionBodies {
        to_value: quote! {
            ::core::convert::Into::into(::core::clone::Clone::clone(&value.0))
        },
        from_value: quote!(value.to().map(Self)),
        sample: quote!(::core::option::Option::None),
    }
}
