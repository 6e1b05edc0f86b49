//! Lists a folder's files at compile time. What they mean is decided at run time.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::LitStr;

pub(crate) fn expand(input: TokenStream) -> syn::Result<TokenStream> {
    let folder = syn::parse2::<Option<LitStr>>(input)?
        .unwrap_or_else(|| LitStr::new("migrations", Span::call_site()));
    let root = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    let path = root.join(folder.value());
    let mut files = Vec::new();
    list(&path, "", 2, &mut files).map_err(|error| {
        syn::Error::new(
            folder.span(),
            format!("cannot read {}: {error}", path.display()),
        )
    })?;
    files.sort();
    let (rust, files): (Vec<_>, Vec<_>) = files
        .into_iter()
        .partition(|(name, _)| name.ends_with(".rs"));
    let rust = rust
        .iter()
        .filter_map(|(name, path)| rust_migration(name, path).transpose())
        .collect::<syn::Result<Vec<_>>>()?;
    let (names, paths): (Vec<_>, Vec<_>) = files.into_iter().unzip();
    let settings = root.join("sqlx.toml");
    let settings = match settings.to_str().filter(|_| settings.is_file()) {
        Some(path) => quote!(::core::option::Option::Some(::core::include_bytes!(#path))),
        None => quote!(::core::option::Option::None),
    };
    Ok(
        quote!(::yorm::__private::embedded_migrations(&[#((#names, ::core::include_bytes!(#paths))),*], #settings, || ::std::vec![#(#rust),*])),
    )
}

/// A file named `<version>_<name>.rs`, as a module with `up`, and perhaps `down` and `IN_TRANSACTION`.
fn rust_migration(file: &str, path: &str) -> syn::Result<Option<TokenStream>> {
    let parts = file.trim_end_matches(".rs").split_once('_');
    let Some((version, name)) =
        parts.and_then(|(version, name)| Some((version.parse::<i64>().ok()?, name)))
    else {
        return Ok(None);
    };
    let source = fs::read_to_string(path).map_err(|error| {
        syn::Error::new(Span::call_site(), format!("cannot read {path}: {error}"))
    })?;
    // A file that does not parse is reported by the compiler, at its own line.
    let items = syn::parse_file(&source)
        .map(|file| file.items)
        .unwrap_or_default();
    let has_down = items
        .iter()
        .any(|item| matches!(item, syn::Item::Fn(function) if function.sig.ident == "down"));
    let has_switch = items.iter().any(
        |item| matches!(item, syn::Item::Const(constant) if constant.ident == "IN_TRANSACTION"),
    );
    let down = has_down.then(|| quote!(.down(|db| async move { migration::down(&db).await })));
    let switch = has_switch.then(|| quote!(.in_transaction(migration::IN_TRANSACTION)));
    Ok(Some(quote!({
        #[path = #path]
        mod migration;
        let built = ::yorm::RustMigration::new(#version, #name, |db| async move {
            migration::up(&db).await
        }) #down #switch;
        ::yorm::__private::with_source_file(built, #file, ::core::include_str!(#path))
    })))
}

fn list(
    folder: &Path,
    prefix: &str,
    depth: u8,
    files: &mut Vec<(String, String)>,
) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if name.starts_with('.') {
            continue;
        }
        if path.is_dir() && depth > 0 {
            list(&path, &format!("{prefix}{name}/"), depth - 1, files)?;
        } else if path.is_file()
            && (name.to_lowercase().ends_with(".sql")
                || name == "metadata.toml"
                || (prefix.is_empty() && name.ends_with(".rs")))
        {
            files.push((
                format!("{prefix}{name}"),
                path.to_string_lossy().into_owned(),
            ));
        }
    }
    Ok(())
}
