//! Writes the builder of new records. It has a type parameter for each required column, which says
//! whether that was given.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::ext::IdentExt;

use super::parse::{Column, Model, Role};

pub(super) fn expand(model: &Model) -> TokenStream {
    let Model {
        name, visibility, ..
    } = model;
    let builder = format_ident!("{name}Draft");
    let required: Vec<_> = model
        .columns
        .iter()
        .filter(|column| column.is_required())
        .map(|column| &column.field)
        .collect();
    let states: Vec<_> = (0..required.len())
        .map(|index| format_ident!("__S{index}"))
        .collect();
    let given = states.iter().map(|_| quote!(private::Given));
    let setter = |(index, column): (usize, &Column)| {
        let Column {
            field,
            kind,
            visibility,
            ..
        } = column;
        let after = required.iter().zip(&states).map(|(other, state)| {
            if *other == field {
                quote!(private::Given)
            } else {
                quote!(#state)
            }
        });
        let doc = format!("Sets `{}`.", field.unraw());
        quote! {
            #[doc = #doc]
            #visibility fn #field(mut self, value: impl ::yorm::model::IntoField<#kind>) -> #builder<#(#after),*> {
                self.0.set(#index, ::core::convert::Into::into(value.into_field()));
                #builder(self.0, ::core::marker::PhantomData)
            }
        }
    };
    let setters = model
        .columns
        .iter()
        .enumerate()
        .filter(|(_, column)| column.role != Role::ReadOnly)
        .map(setter);
    let empty = quote!(#builder<#(private::Missing<columns::#required>),*>);
    quote! {
        #[allow(non_camel_case_types, missing_docs, unreachable_pub, dead_code)]
        mod columns { #(pub enum #required {})* }

        /// A new record that is being described. Await it to create it.
        #[must_use]
        #visibility struct #builder<#(#states),*>(private::Inputs, ::core::marker::PhantomData<fn() -> (#(#states,)*)>);

        #[allow(dead_code, clippy::wrong_self_convention)]
        impl<#(#states),*> #builder<#(#states),*> { #(#setters)* }

        #[allow(dead_code, clippy::type_complexity)]
        impl #name {
            /// Begins a new record. Give it its columns, and await it.
            #visibility fn create() -> #empty {
                #builder(private::Inputs::new(&META), ::core::marker::PhantomData)
            }

            /// Begins a new record that is not to be saved yet. Give it its columns, and call `build`.
            #visibility fn make() -> #empty {
                Self::create()
            }

            /// Begins a record for a test. What it is not given is made up, its parents too.
            #visibility fn factory() -> #builder<#(#given),*> {
                #builder(private::Inputs::factory(&META), ::core::marker::PhantomData)
            }
        }

        impl<#(#states),*> ::yorm::model::PartialDraft for #builder<#(#states),*> {
            type Model = #name;
            fn into_inputs(self) -> private::Inputs { self.0 }
            fn inputs_mut(&mut self) -> &mut private::Inputs { &mut self.0 }
        }

        impl<#(#states: private::Provided),*> ::yorm::model::Draft for #builder<#(#states),*> {}

        impl<#(#states: private::Provided),*> ::core::future::IntoFuture for #builder<#(#states),*> {
            type Output = ::yorm::Result<#name>;
            type IntoFuture = private::BoxFuture<'static, Self::Output>;
            fn into_future(self) -> Self::IntoFuture { self.0.create() }
        }
    }
}
