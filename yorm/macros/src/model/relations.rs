//! Writes the constants of a model's relations.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Error, Result};

use super::columns::{constant, name};
use super::parse::{Kind, Model, Relation};

fn meta(model: impl ToTokens) -> TokenStream {
    quote!(<#model as ::yorm::Model>::meta())
}

impl Relation {
    /// What an option says, or else what is usual.
    fn or(&self, option: &str, usual: TokenStream) -> TokenStream {
        self.options
            .get(option)
            .map_or(usual, ToTokens::to_token_stream)
    }

    /// The column of this model that an option names.
    fn own_column(&self, model: &Model, option: &str, usual: String) -> Result<usize> {
        let purpose = format!("this relation; or name another with `#[yorm({option} = \"…\")]`");
        model.position(
            self.options.get(option).unwrap_or(&usual),
            self.field.span(),
            &purpose,
        )
    }

    fn foreign_key(&self, model: &Model) -> Result<usize> {
        self.own_column(model, "foreign_key", format!("{}_id", self.field.unraw()))
    }

    fn referred(&self) -> TokenStream {
        let target = meta(&self.target);
        self.or("references", quote!(#target.key()))
    }

    fn link(&self, model: &Model) -> Result<TokenStream> {
        let (own, target) = (meta(&model.name), meta(&self.target));
        let local = match self.options.contains_key("local_key") {
            true => name(&model.columns[self.own_column(model, "local_key", String::new())?]),
            false => quote!(#own.key()),
        };
        let ours = self.or("foreign_key", quote!(#own.foreign_key));
        Ok(match (self.kind, self.through.as_ref().map(meta)) {
            (Kind::Has, Some(through)) => {
                let (far, near) = (
                    self.or("foreign_key", quote!(#through.foreign_key)),
                    self.or("through_key", quote!(#own.foreign_key)),
                );
                quote!(private::Link::direct(#local, #far).through(#through, #near, #through.key()))
            }
            (Kind::BelongsTo, _) => {
                let (column, referred) = (
                    name(&model.columns[self.foreign_key(model)?]),
                    self.referred(),
                );
                quote!(private::Link::direct(#column, #referred))
            }
            (Kind::BelongsToMany, _) => {
                let table = self
                    .options
                    .get("pivot")
                    .map_or(quote!(None), |table| quote!(Some(#table)));
                let theirs = self.or("other_key", quote!(#target.foreign_key));
                quote!(private::Link::direct(#local, #target.key()).pivot(#table, [#own, #target], #ours, #theirs))
            }
            (Kind::MorphHas, _) => {
                let column = |part: &str| {
                    self.options
                        .get(&format!("morph_{part}"))
                        .cloned()
                        .or_else(|| Some(format!("{}_{part}", self.options.get("morph")?)))
                };
                let missing = || {
                    Error::new(
                        self.field.span(),
                        "name the related model's `MorphTo` field, as in `#[yorm(morph = \"subject\")]`",
                    )
                };
                let (kind, id) = column("type").zip(column("id")).ok_or_else(missing)?;
                quote!(private::Link::direct(#local, #id).morph(#kind, #own))
            }
            _ => quote!(private::Link::direct(#local, #ours)),
        })
    }
}

/// For factories: each column that refers to another model, and how to make one.
pub(super) fn parents(model: &Model) -> Result<Vec<TokenStream>> {
    let parent = |relation: &Relation| {
        let (index, target, referred) = (
            relation.foreign_key(model)?,
            &relation.target,
            relation.referred(),
        );
        Ok(quote!((#index, |db, depth| private::make_parent::<#target>(db, depth, #referred))))
    };
    model
        .relations
        .iter()
        .filter(|relation| relation.kind == Kind::BelongsTo)
        .map(parent)
        .collect()
}

pub(super) fn expand(model: &Model) -> Result<TokenStream> {
    let declare = |relation: &Relation| {
        let Relation {
            field,
            visibility,
            field_type,
            target,
            ..
        } = relation;
        let (constant, label) = (constant(field), field.unraw().to_string());
        let (kind, value) = if relation.kind == Kind::MorphTo {
            let stem = relation.options.get("morph").unwrap_or(&label);
            let [kind, id] = ["type", "id"].map(|part| {
                relation.own_column(model, &format!("morph_{part}"), format!("{stem}_{part}"))
            });
            let columns = [kind?, id?];
            (
                quote!(MorphRelation<Self, #target>),
                quote!(MorphRelation::new([#(#columns),*], |record| &mut record.#field)),
            )
        } else {
            let link = relation.link(model)?;
            (
                quote!(Relation<Self, #field_type>),
                quote!(Relation::new(#label, || #link, |record| &mut record.#field)),
            )
        };
        let doc = format!("The relation `{label}`.");
        Ok(
            quote!(#[doc = #doc] #visibility const #constant: ::yorm::model::#kind = ::yorm::model::#value;),
        )
    };
    let (name, constants) = (
        &model.name,
        model
            .relations
            .iter()
            .map(declare)
            .collect::<Result<Vec<_>>>()?,
    );
    Ok(quote!(#[allow(dead_code)] impl #name { #(#constants)* }))
}
