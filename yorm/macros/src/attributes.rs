//! Reading `#[yorm(…)]`.

use syn::meta::ParseNestedMeta;
use syn::{Attribute, LitStr, Result};

/// Calls a function with the name of each option in all of the attributes.
pub(crate) fn each_option(
    attributes: &[Attribute],
    mut read: impl FnMut(&str, &ParseNestedMeta<'_>) -> Result<()>,
) -> Result<()> {
    let mut ours = attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("yorm"));
    ours.try_for_each(|attribute| {
        attribute.parse_nested_meta(|meta| read(&meta.path.require_ident()?.to_string(), &meta))
    })
}

/// The string after `=`.
pub(crate) fn text(meta: &ParseNestedMeta<'_>) -> Result<String> {
    Ok(meta.value()?.parse::<LitStr>()?.value())
}

/// The value of the only option that a place has.
pub(crate) fn renamed(attributes: &[Attribute], option: &str) -> Result<Option<String>> {
    let mut name = None;
    each_option(attributes, |given, meta| {
        if given != option {
            return Err(meta.error(format_args!("the only option here is `{option} = \"…\"`")));
        }
        text(meta).map(|text| name = Some(text))
    })?;
    Ok(name)
}
