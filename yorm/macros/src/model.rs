//! `#[derive(Model)]`, `#[derive(ModelDebug)]` and `#[derive(Morph)]`.

mod columns;
mod draft;
mod parse;
mod plural;
mod relations;

use parse::Model;
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, Error, Fields, Result};

pub(crate) fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let model = Model::parse(input)?;
    let name = &model.name;
    let (columns, relations, draft) = (
        columns::expand(&model)?,
        relations::expand(&model)?,
        draft::expand(&model),
    );
    let held = held(name, quote!(self));
    let warning = model.columns.iter().find(|column| column.is_hidden).map(|hidden| {
        let call = quote_spanned!(hidden.field.span()=> (&&&private::Probe::<#name>(::core::marker::PhantomData)).check_debug());
        quote! {
            #[allow(dead_code, unused_imports, clippy::needless_borrow)]
            fn check_debug() {
                use private::{LeaksFields as _, NoDebug as _, SafeDebug as _};
                #call;
            }
        }
    });
    Ok(quote! {
        const _: () = {
            use ::yorm::__private as private;
            use ::core::option::Option::{None, Some};
            use ::core::result::Result::Ok;

            #columns
            #relations
            #draft
            #warning
            #held
        };
    })
}

/// Lets a relation hold the type, and serializes it as the record that it is or has.
fn held(name: &syn::Ident, record: TokenStream) -> TokenStream {
    quote! {
        #[allow(unused_imports)]
        const _: () = {
            use ::yorm::__private::{self as private, Lacks as _};

            impl private::Held for #name {
                const FORMAT: fn(&Self, &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result = private::Probe::<Self>::FORMAT;
                const EQUALS: fn(&Self, &Self) -> bool = private::Probe::<Self>::EQUALS;

                fn as_record(&self) -> &dyn private::Record { #record }
            }

            impl private::serde::Serialize for #name {
                fn serialize<S: private::serde::Serializer>(&self, serializer: S) -> ::core::result::Result<S::Ok, S::Error> {
                    private::serde::Serialize::serialize(private::Held::as_record(self), serializer)
                }
            }
        };
    }
}

pub(crate) fn debug(input: &DeriveInput) -> Result<TokenStream> {
    // `Model` reports whatever is wrong with it.
    let Ok(model) = Model::parse(input) else {
        return Ok(TokenStream::new());
    };
    let (name, label) = (&model.name, model.name.to_string());
    let columns = model
        .columns
        .iter()
        .filter(|column| !column.is_hidden)
        .map(|column| &column.field);
    let fields: Vec<_> = columns
        .chain(
            model
                .relations
                .iter()
                .filter(|relation| !relation.is_hidden)
                .map(|relation| &relation.field),
        )
        .collect();
    let labels = fields.iter().map(|field| field.unraw().to_string());
    Ok(quote! {
        impl ::yorm::__private::HidesFields for #name {}

        impl ::core::fmt::Debug for #name {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                f.debug_struct(#label)#(.field(#labels, &self.#fields))*.finish_non_exhaustive()
            }
        }
    })
}

pub(crate) fn morph(input: &DeriveInput) -> Result<TokenStream> {
    let holds_one = |variant: &syn::Variant| matches!(&variant.fields, Fields::Unnamed(fields) if fields.unnamed.len() == 1);
    let variants: Vec<_> = match &input.data {
        Data::Enum(data) if data.variants.iter().all(holds_one) => {
            data.variants.iter().map(|variant| &variant.ident).collect()
        }
        _ => {
            return Err(Error::new(
                input.ident.span(),
                "`Morph` is for an enum whose variants each hold one model, as in `Post(Post)`",
            ));
        }
    };
    let (name, private) = (&input.ident, quote!(::yorm::__private));
    let held = held(
        name,
        quote!(match self { #(Self::#variants(record) => record,)* }),
    );
    Ok(quote! {
        impl ::yorm::model::Morph for #name {
            fn load_kind(db: &::yorm::Db, table: &str, keys: &[::yorm::Value])
                -> ::core::option::Option<#private::BoxFuture<'static, ::yorm::Result<::std::vec::Vec<(::yorm::Value, Self)>>>>
            {
                ::core::option::Option::None #(.or_else(|| #private::load_variant(db, table, keys, Self::#variants)))*
            }
        }

        #held
    })
}
