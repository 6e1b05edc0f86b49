//! Reads the options in `#[yorm(…)]` attributes.

use syn::meta::ParseNestedMeta;
use syn::{Attribute, Error, LitStr, Result};

/// Calls `read` with the name of each option, in all of the `yorm` attributes.
pub(crate) fn for_each_option(
    attributes: &[Attribute],
    mut read: impl FnMut(&str, &ParseNestedMeta<'_>) -> Result<()>,
) -> Result<()> {
    for attribute in attributes {
        if attribute.path().is_ident("yorm") {
            attribute.parse_nested_meta(|meta| {
                let option = meta.path.require_ident()?.to_string();
                read(&option, &meta)
            })?;
        }
    }
    Ok(())
}

/// The string after an option's `=`.
pub(crate) fn string_value(meta: &ParseNestedMeta<'_>) -> Result<String> {
    let literal: LitStr = meta.value()?.parse()?;
    Ok(literal.value())
}

/// The string of `option`, if it is given, in a place where no other option is allowed.
pub(crate) fn only_option(attributes: &[Attribute], option: &str) -> Result<Option<String>> {
    let mut value = None;

    for_each_option(attributes, |given, meta| {
        if given != option {
            return Err(meta.error(format_args!("the only option here is `{option} = \"…\"`")));
        }
        value = Some(string_value(meta)?);
        Ok(())
    })?;
    Ok(value)
}

pub(crate) fn unknown_option(meta: &ParseNestedMeta<'_>, option: &str, known: &[&str]) -> Error {
    let known = known.join(", ");
    meta.error(format_args!(
        "unknown option `{option}`; the options here are {known}"
    ))
}

/// The `#[allow(…)]` among these attributes.
pub(crate) fn allowed_lints(attributes: &[Attribute]) -> Vec<Attribute> {
    let allows = attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("allow"));
    allows.cloned().collect()
}
