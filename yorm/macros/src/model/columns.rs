//! Writes what a model knows about its columns, and the traits that rest on that.

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Ident, Result};

use super::parse::{Column, Model, Role, outer};
use super::relations;

/// The name of the constant for a field.
pub(super) fn constant(field: &Ident) -> Ident {
    Ident::new(&field.unraw().to_string().to_uppercase(), field.span())
}

/// An expression for the column's name.
pub(super) fn name(column: &Column) -> TokenStream {
    let field = column.field.unraw().to_string();
    match &column.renamed {
        Some(name) => quote!(#name),
        None if column.role == Role::DeletedAt && field == "deleted_at" => {
            quote!(match ::core::option_env!("YORM_DELETED_AT_COLUMN") { Some(name) => name, None => #field })
        }
        None => quote!(#field),
    }
}

fn optional(value: Option<TokenStream>) -> TokenStream {
    value.map_or(quote!(None), |value| quote!(Some(#value)))
}

fn meta(column: &Column) -> TokenStream {
    let Column {
        kind,
        is_hidden,
        is_guarded,
        is_lazy,
        is_immutable,
        ..
    } = column;
    let (field, name, role) = (
        column.field.unraw().to_string(),
        name(column),
        format_ident!("{}", format!("{:?}", column.role)),
    );
    let (is_required, is_nullable) = (column.is_required(), column.is_nullable());
    let plain = outer(kind).and_then(|(name, inner)| {
        if name == "Option" {
            outer(inner?)
        } else {
            Some((name, inner))
        }
    });
    let is_json =
        plain.is_some_and(|(name, _)| matches!(name.as_str(), "Json" | "JsonValue" | "Value"));
    let generate = optional(
        column
            .generator
            .as_ref()
            .map(|generator| quote!(|| #generator)),
    );
    let sample = match &column.factory {
        Some(factory) => {
            quote!(|number| Some(::core::convert::Into::into(::yorm::model::IntoField::<#kind>::into_field(private::call(#factory, number)))))
        }
        None if is_required => quote_spanned!(kind.span()=> private::sample::<#kind>),
        None => quote!(|_| None),
    };
    let normalize = quote_spanned!(kind.span()=> private::normalize::<#kind>);
    quote! {
        private::ColumnMeta {
            field: #field, name: #name, role: private::Role::#role, is_required: #is_required, is_nullable: #is_nullable,
            is_hidden: #is_hidden, is_guarded: #is_guarded, is_lazy: #is_lazy, is_immutable: #is_immutable, is_json: #is_json,
            generate: #generate, normalize: #normalize, sample: #sample,
        }
    }
}

pub(super) fn expand(model: &Model) -> Result<TokenStream> {
    let Model {
        name,
        state,
        is_named_by_convention,
        ..
    } = model;
    let (label, foreign_key) = (
        name.to_string(),
        format!("{}_id", name.to_string().to_snake_case()),
    );
    let (schema, table) = model
        .table
        .split_once('.')
        .map_or((None, &*model.table), |(schema, table)| {
            (Some(quote!(#schema)), table)
        });
    let (schema, metas, parents) = (
        optional(schema),
        model.columns.iter().map(meta),
        relations::parents(model)?,
    );
    let each = |write: &dyn Fn(usize, &Column, &Ident) -> TokenStream| {
        model
            .columns
            .iter()
            .enumerate()
            .map(|(index, column)| write(index, column, &column.field))
            .collect::<TokenStream>()
    };
    let constants = each(&|index,
                           Column {
                               visibility, kind, ..
                           },
                           field| {
        let (constant, doc) = (
            constant(field),
            format!("The column of `{}`.", field.unraw()),
        );
        quote!(#[doc = #doc] #visibility const #constant: ::yorm::model::Column<Self, #kind> = ::yorm::model::Column::at(#index);)
    });
    let reads = each(&|_, column, field| {
        let how = format_ident!(
            "{}",
            if column.is_lazy {
                "lazy"
            } else if column.is_required() {
                "required"
            } else {
                "optional"
            },
            span = column.kind.span()
        );
        quote!(#field: reader.#how()?,)
    });
    let values = each(&|index, column, field| match column.is_lazy {
        true => quote!(#index => self.#field.loaded().cloned().map(::core::convert::Into::into),),
        false => {
            quote!(#index => Some(::core::convert::Into::into(::core::clone::Clone::clone(&self.#field))),)
        }
    });
    let assignments = each(
        &|index, Column { is_lazy, kind, .. }, field| match is_lazy {
            true => quote!(#index => self.#field.set(value.to::<#kind>()?),),
            false => quote!(#index => self.#field = value.to()?,),
        },
    );
    let related: Vec<_> = model
        .relations
        .iter()
        .map(|relation| &relation.field)
        .collect();
    let shown = model
        .relations
        .iter()
        .filter(|relation| !relation.is_hidden)
        .map(|relation| {
            let (field, label) = (&relation.field, relation.field.unraw().to_string());
            quote!((#label, self.#field.shown()))
        });
    let (key_fields, key_types): (Vec<_>, Vec<_>) = model
        .with_role(Role::Key)
        .map(|column| (&column.field, &column.kind))
        .unzip();
    let observer = model.observer.as_ref().map(
        |observer| quote!(fn own_hooks() -> private::Hooks<Self> { private::hooks(#observer) }),
    );
    let soft_deletes = model
        .with_role(Role::DeletedAt)
        .next()
        .map(|_| quote!(impl ::yorm::model::SoftDeletes for #name {}));
    let tree = model.tree.map(
        |index| quote!(impl ::yorm::model::Tree for #name { const PARENT_COLUMN: usize = #index; }),
    );
    Ok(quote! {
        static META: private::Meta = private::Meta {
            name: #label, foreign_key: #foreign_key, schema: #schema, table: #table, is_named_by_convention: #is_named_by_convention,
            columns: &[#(#metas),*], parents: &[#(#parents),*],
        };

        #[allow(dead_code)]
        impl #name { #constants }

        #[automatically_derived]
        impl private::Record for #name {
            fn meta_of(&self) -> &'static private::Meta { &META }
            fn record_state(&self) -> &::yorm::State { &self.#state }
            fn record_state_mut(&mut self) -> &mut ::yorm::State { &mut self.#state }

            fn column_value(&self, index: usize) -> ::core::option::Option<::yorm::Value> {
                match index { #values _ => None }
            }

            fn visible_relations(&self) -> ::std::vec::Vec<(&'static str, ::core::option::Option<private::Shown<'_>>)> {
                ::std::vec![#(#shown),*]
            }

            fn assign_column(&mut self, index: usize, value: ::yorm::Value) -> ::yorm::Result<()> {
                match index { #assignments _ => {} }
                Ok(())
            }
        }

        #[automatically_derived]
        #[allow(unused_parens)]
        impl ::yorm::Model for #name {
            type Key = (#(#key_types),*);

            fn meta() -> &'static private::Meta { &META }
            fn key(&self) -> Self::Key { (#(::core::clone::Clone::clone(&self.#key_fields)),*) }
            fn key_values((#(#key_fields),*): Self::Key) -> ::std::vec::Vec<::yorm::Value> { ::std::vec![#(::core::convert::Into::into(#key_fields)),*] }
            fn unload_relations(&mut self) { #(self.#related = ::core::default::Default::default();)* }
            #observer

            // The fields are read in the order that they are written here, and the state last.
            fn read_columns(reader: &mut private::Reader<'_>) -> ::yorm::Result<Self> {
                Ok(Self { #reads #(#related: ::core::default::Default::default(),)* #state: reader.state() })
            }
        }

        #soft_deletes
        #tree
    })
}
