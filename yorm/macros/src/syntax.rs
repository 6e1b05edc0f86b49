//! Questions about the shape of a struct, a variant or a type, as it is written.
//!
//! A derive runs before names are resolved, so it knows a type only by its last name.

use syn::ext::IdentExt;
use syn::{
    Data, DeriveInput, Field, Fields, GenericArgument, Ident, PathArguments, PathSegment, Type,
};

/// A field of a struct, and its name.
#[derive(Clone, Copy)]
pub(crate) struct NamedField<'a> {
    pub(crate) ident: &'a Ident,
    pub(crate) field: &'a Field,
}

/// The fields of a struct with named fields, or `None` for any other item.
pub(crate) fn named_fields(input: &DeriveInput) -> Option<Vec<NamedField<'_>>> {
    let Data::Struct(data) = &input.data else {
        return None;
    };
    let Fields::Named(fields) = &data.fields else {
        return None;
    };

    let mut named = Vec::new();
    for field in &fields.named {
        let ident = field.ident.as_ref()?;
        named.push(NamedField { ident, field });
    }
    Some(named)
}

/// Whether a struct or a variant has exactly one field, which has no name.
pub(crate) fn is_newtype(fields: &Fields) -> bool {
    matches!(fields, Fields::Unnamed(fields) if fields.unnamed.len() == 1)
}

/// The name of a field, without any `r#`.
pub(crate) fn field_name(ident: &Ident) -> String {
    ident.unraw().to_string()
}

/// The name of a field's constant, which is the field's in upper case.
pub(crate) fn constant_name(field: &Ident) -> Ident {
    Ident::new(&field_name(field).to_uppercase(), field.span())
}

/// Whether the last name in a type's path is this one.
pub(crate) fn is_named(ty: &Type, name: &str) -> bool {
    last_segment(ty).is_some_and(|segment| segment.ident == name)
}

/// The `T` of `Wrapper<T>`, if the type has that name.
pub(crate) fn wrapped_type<'a>(ty: &'a Type, wrapper: &str) -> Option<&'a Type> {
    let segment = last_segment(ty)?;
    if segment.ident != wrapper {
        return None;
    }
    let PathArguments::AngleBracketed(arguments) = &segment.arguments else {
        return None;
    };

    arguments.args.iter().find_map(|argument| match argument {
        GenericArgument::Type(inner) => Some(inner),
        _ => None,
    })
}

fn last_segment(ty: &Type) -> Option<&PathSegment> {
    match ty {
        // A type that was passed through `macro_rules!` arrives in invisible brackets.
        Type::Group(group) => last_segment(&group.elem),
        Type::Path(path) => path.path.segments.last(),
        _ => None,
    }
}
