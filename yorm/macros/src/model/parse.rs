//! Reads a model's struct and its attributes.

use std::collections::HashMap;

use heck::ToSnakeCase;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::meta::ParseNestedMeta;
use syn::{
    Data, DeriveInput, Error, Expr, Field, Fields, GenericArgument, Ident, Path, PathArguments,
    Result, Token, Type, Visibility,
};

use super::plural::plural;
use crate::attributes::{each_option, text};

pub(super) struct Model {
    pub(super) name: Ident,
    pub(super) visibility: Visibility,
    pub(super) table: String,
    pub(super) is_named_by_convention: bool,
    pub(super) columns: Vec<Column>,
    pub(super) relations: Vec<Relation>,
    pub(super) state: Ident,
    pub(super) observer: Option<Expr>,
    /// The position of the column that holds the parent's key.
    pub(super) tree: Option<usize>,
}

/// As in `yorm::__private::Role`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Plain,
    Key,
    CreatedAt,
    UpdatedAt,
    DeletedAt,
    Version,
    ReadOnly,
}

pub(super) struct Column {
    pub(super) field: Ident,
    pub(super) visibility: Visibility,
    /// The field's type, or what is inside its `Lazy`.
    pub(super) kind: Type,
    pub(super) renamed: Option<String>,
    pub(super) role: Role,
    pub(super) has_default: bool,
    pub(super) is_hidden: bool,
    pub(super) is_guarded: bool,
    pub(super) is_lazy: bool,
    pub(super) is_immutable: bool,
    /// An expression for a new key.
    pub(super) generator: Option<TokenStream>,
    pub(super) factory: Option<Expr>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Has,
    BelongsTo,
    BelongsToMany,
    MorphHas,
    MorphTo,
}

pub(super) struct Relation {
    pub(super) field: Ident,
    pub(super) visibility: Visibility,
    pub(super) kind: Kind,
    pub(super) field_type: Type,
    pub(super) target: Type,
    pub(super) is_hidden: bool,
    pub(super) through: Option<Path>,
    pub(super) options: HashMap<String, String>,
}

/// The last name of a type, and its first argument.
pub(super) fn outer(kind: &Type) -> Option<(String, Option<&Type>)> {
    let last = match kind {
        Type::Group(group) => return outer(&group.elem),
        Type::Path(path) => path.path.segments.last()?,
        _ => return None,
    };
    let PathArguments::AngleBracketed(arguments) = &last.arguments else {
        return Some((last.ident.to_string(), None));
    };
    Some((
        last.ident.to_string(),
        arguments.args.iter().find_map(|argument| {
            if let GenericArgument::Type(inner) = argument {
                Some(inner)
            } else {
                None
            }
        }),
    ))
}

fn optional_text(meta: &ParseNestedMeta<'_>, usual: &str) -> Result<Option<(String, Span)>> {
    let span = meta.path.require_ident()?.span();
    Ok(Some((
        if meta.input.peek(Token![=]) {
            text(meta)?
        } else {
            usual.to_owned()
        },
        span,
    )))
}

fn unknown(meta: &ParseNestedMeta<'_>, option: &str, known: &str) -> Error {
    meta.error(format_args!(
        "unknown option `{option}`; the options here are {known}"
    ))
}

impl Model {
    pub(super) fn parse(input: &DeriveInput) -> Result<Self> {
        let name = input.ident.clone();
        let Data::Struct(syn::DataStruct {
            fields: Fields::Named(fields),
            ..
        }) = &input.data
        else {
            return Err(Error::new(
                name.span(),
                "a model is a struct with named fields",
            ));
        };
        if !input.generics.params.is_empty() {
            return Err(Error::new_spanned(
                &input.generics,
                "a model cannot be generic",
            ));
        }
        let (mut table, mut is_snake, mut timestamps, mut soft_deletes, mut tree, mut observer) =
            (None, false, None, None, None, None);
        each_option(&input.attrs, |option, meta| {
            match option {
                "table" => table = Some(text(meta)?),
                "snake_case" => is_snake = true,
                "timestamps" => timestamps = Some(meta.path.require_ident()?.span()),
                "soft_deletes" => soft_deletes = optional_text(meta, "deleted_at")?,
                "tree" => tree = optional_text(meta, "parent_id")?,
                "observer" => observer = Some(meta.value()?.parse()?),
                _ => {
                    return Err(unknown(
                        meta,
                        option,
                        "table, snake_case, timestamps, soft_deletes, tree, observer",
                    ));
                }
            }
            Ok(())
        })?;
        // A column may have a type of this name too, so the full path wins.
        let states = || {
            fields
                .named
                .iter()
                .filter(|field| outer(&field.ty).is_some_and(|(name, _)| name == "State"))
        };
        let state = states()
            .find(|field| field.ty.to_token_stream().to_string().contains("yorm"))
            .or(states().next_back())
            .and_then(|field| field.ident.clone());
        let state = state.ok_or_else(|| {
            Error::new(
                name.span(),
                "a model needs a field `state: yorm::State`, which remembers its row as last read",
            )
        })?;
        let (mut columns, mut relations) = (Vec::new(), Vec::new());
        for (field, ident) in fields
            .named
            .iter()
            .filter_map(|field| Some((field, field.ident.clone().filter(|ident| *ident != state)?)))
        {
            let (wrapper, inner) = outer(&field.ty).unwrap_or_default();
            let kind = match wrapper.as_str() {
                "HasOne" | "HasMany" => Some(Kind::Has),
                "BelongsTo" => Some(Kind::BelongsTo),
                "BelongsToMany" => Some(Kind::BelongsToMany),
                "MorphOne" | "MorphMany" => Some(Kind::MorphHas),
                "MorphTo" => Some(Kind::MorphTo),
                _ => None,
            };
            match kind.zip(inner) {
                Some((kind, target)) => {
                    relations.push(Relation::parse(field, ident, kind, target)?)
                }
                None => columns.push(Column::parse(
                    field,
                    ident,
                    inner.filter(|_| wrapper == "Lazy"),
                )?),
            }
        }
        let singular = if is_snake {
            name.to_string().to_snake_case()
        } else {
            name.to_string().to_lowercase()
        };
        let is_named_by_convention = table.is_none();
        let mut model = Self {
            name,
            visibility: input.vis.clone(),
            table: table.unwrap_or_else(|| plural(&singular)),
            is_named_by_convention,
            columns,
            relations,
            state,
            observer,
            tree: None,
        };
        if model.with_role(Role::Key).next().is_none() {
            let id = model.position(
                "id",
                model.name.span(),
                "its key; or mark the key's fields with `#[yorm(key)]`",
            )?;
            (model.columns[id].role, model.columns[id].has_default) = (Role::Key, true);
        }
        for (span, (field, role)) in timestamps.into_iter().flat_map(|span| {
            [
                ("created_at", Role::CreatedAt),
                ("updated_at", Role::UpdatedAt),
            ]
            .map(|stamp| (span, stamp))
        }) {
            let index = model.position(field, span, "its timestamps")?;
            model.columns[index].role = role;
        }
        if let Some((field, span)) = soft_deletes {
            let index = model.position(&field, span, "its soft deletes")?;
            if !model.columns[index].is_nullable() {
                return Err(Error::new_spanned(
                    &model.columns[index].kind,
                    "the time of a soft delete must be an `Option`",
                ));
            }
            model.columns[index].role = Role::DeletedAt;
        }
        model.tree = tree
            .map(|(field, span)| model.position(&field, span, "the key of its parent"))
            .transpose()?;
        Ok(model)
    }

    pub(super) fn with_role(&self, role: Role) -> impl Iterator<Item = &Column> {
        self.columns
            .iter()
            .filter(move |column| column.role == role)
    }

    /// Finds a column by its name or its field's.
    pub(super) fn position(&self, name: &str, span: Span, purpose: &str) -> Result<usize> {
        let found = self
            .columns
            .iter()
            .position(|column| column.renamed.as_deref() == Some(name))
            .or_else(|| {
                self.columns
                    .iter()
                    .position(|column| column.field.unraw() == name)
            });
        found.ok_or_else(|| {
            Error::new(
                span,
                format!("{} needs a field `{name}` for {purpose}", self.name),
            )
        })
    }
}

impl Column {
    fn parse(field: &Field, ident: Ident, lazy: Option<&Type>) -> Result<Self> {
        let (visibility, kind) = (field.vis.clone(), lazy.unwrap_or(&field.ty).clone());
        let mut column = Self {
            field: ident,
            visibility,
            kind,
            renamed: None,
            role: Role::Plain,
            has_default: false,
            is_hidden: false,
            is_guarded: false,
            is_immutable: false,
            is_lazy: lazy.is_some(),
            generator: None,
            factory: None,
        };
        each_option(&field.attrs, |option, meta| {
            match option {
                "column" => column.renamed = Some(text(meta)?),
                "key" => column.parse_key(meta)?,
                "default" => column.has_default = true,
                "hidden" => column.is_hidden = true,
                "immutable" => column.is_immutable = true,
                "guarded" => column.is_guarded = true,
                "read_only" => column.role = Role::ReadOnly,
                "version" => column.role = Role::Version,
                "created_at" => column.role = Role::CreatedAt,
                "updated_at" => column.role = Role::UpdatedAt,
                "factory" => column.factory = Some(meta.value()?.parse()?),
                _ => {
                    return Err(unknown(
                        meta,
                        option,
                        "column, key, default, hidden, guarded, immutable, read_only, version, created_at, updated_at, factory",
                    ));
                }
            }
            Ok(())
        })?;
        Ok(column)
    }

    fn parse_key(&mut self, meta: &ParseNestedMeta<'_>) -> Result<()> {
        self.role = Role::Key;
        if !meta.input.peek(Token![=]) {
            return Ok(());
        }
        self.has_default = true;
        self.generator = match meta.value()?.parse()? {
            Expr::Lit(syn::ExprLit {
                lit: syn::Lit::Str(name),
                ..
            }) => match name.value().as_str() {
                "database" => None,
                known @ ("uuid_v4" | "uuid_v7" | "ulid" | "nanoid") => {
                    Some(Ident::new(known, name.span()))
                        .map(|function| quote!(private::#function()))
                }
                _ => {
                    return Err(Error::new(
                        name.span(),
                        "a key comes from \"database\", \"uuid_v4\", \"uuid_v7\", \"ulid\", \"nanoid\", or a function without quotes",
                    ));
                }
            },
            function => {
                let kind = &self.kind;
                Some(
                    quote!(::core::convert::Into::into(::yorm::model::IntoField::<#kind>::into_field((#function)()))),
                )
            }
        };
        Ok(())
    }

    pub(super) fn is_nullable(&self) -> bool {
        outer(&self.kind).is_some_and(|(name, _)| name == "Option")
    }

    pub(super) fn is_required(&self) -> bool {
        matches!(self.role, Role::Plain | Role::Key) && !self.has_default && !self.is_nullable()
    }
}

impl Relation {
    fn parse(field: &Field, ident: Ident, kind: Kind, target: &Type) -> Result<Self> {
        let known: &[&str] = match kind {
            Kind::Has => &["foreign_key", "local_key", "through", "through_key"],
            Kind::BelongsTo => &["foreign_key", "references"],
            Kind::BelongsToMany => &["pivot", "foreign_key", "other_key", "local_key"],
            Kind::MorphHas | Kind::MorphTo => &["morph", "morph_type", "morph_id"],
        };
        let (visibility, field_type, target) =
            (field.vis.clone(), field.ty.clone(), target.clone());
        let mut relation = Self {
            field: ident,
            visibility,
            kind,
            field_type,
            target,
            is_hidden: false,
            through: None,
            options: HashMap::new(),
        };
        each_option(&field.attrs, |option, meta| {
            match option {
                "hidden" => relation.is_hidden = true,
                _ if !known.contains(&option) => {
                    return Err(unknown(
                        meta,
                        option,
                        &format!("{}, hidden", known.join(", ")),
                    ));
                }
                "through" => relation.through = Some(meta.value()?.parse()?),
                _ => drop(relation.options.insert(option.to_owned(), text(meta)?)),
            }
            Ok(())
        })?;
        Ok(relation)
    }
}
