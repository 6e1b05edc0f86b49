//! `embed_migrations!`: lists a folder's files at compile time. What the SQL files mean is decided
//! at run time, by the code that also reads folders.

mod schema_file;
mod sqlx_toml;

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::LitStr;

/// The deepest file is `postgres/<version>_<name>/up.sql`.
const MAX_FOLDER_DEPTH: u8 = 2;

/// Flyway and refinery search all subfolders.
const MAX_FLYWAY_DEPTH: u8 = 8;

/// How the names end of the files other than SQL whose content is read.
const SETTINGS_FILES: [&str; 3] = ["/metadata.toml", ".sql.conf", "migration_lock.toml"];

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct FileToEmbed {
    /// The path from the migrations folder, with `/` between its parts.
    name: String,
    /// The whole path, for the compiler to read.
    path: String,
}

pub(crate) fn expand(input: TokenStream) -> syn::Result<TokenStream> {
    let package = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    let folder = match syn::parse2::<Option<LitStr>>(input)? {
        Some(folder) => folder,
        None => {
            let configured = sqlx_toml::migrations_dir(&package.join("sqlx.toml"))?;
            LitStr::new(
                configured.as_deref().unwrap_or("migrations"),
                Span::call_site(),
            )
        }
    };

    if is_sql(&folder.value()) && !package.join(folder.value()).is_dir() {
        return schema_file::expand(&package, &folder);
    }

    let mut included_files = Vec::new();
    let mut rust_migrations = Vec::new();
    for file in sorted_files(&package, &folder)? {
        let FileToEmbed { name, path } = &file;

        if is_sql(name) || SETTINGS_FILES.iter().any(|end| name.ends_with(end)) {
            included_files.push(quote!((#name, ::core::include_bytes!(#path))));
        } else if let Some(migration) = rust_migration(&file)? {
            rust_migrations.push(migration);
        } else {
            // Its name is enough to tell that it is a migration which would never run.
            included_files.push(quote!((#name, b"")));
        }
    }

    let sqlx_toml = include_if_present(&package.join("sqlx.toml"));

    Ok(quote! {
        ::yorm::__private::embedded_migrations(
            &[#(#included_files),*],
            #sqlx_toml,
            || ::std::vec![#(#rust_migrations),*]
        )
    })
}

fn is_sql(name: &str) -> bool {
    name.to_lowercase().ends_with(".sql")
}

/// An expression for the file's bytes, as an `Option`.
fn include_if_present(file: &Path) -> TokenStream {
    match file.to_str() {
        Some(path) if file.is_file() => {
            quote!(::core::option::Option::Some(::core::include_bytes!(#path)))
        }
        _ => quote!(::core::option::Option::None),
    }
}

/// An expression that compiles the file as a module, and makes a `RustMigration` of its `up`,
/// `down` and `IN_TRANSACTION`. Returns `None` unless the file is named `<version>_<name>.rs`.
fn rust_migration(file: &FileToEmbed) -> syn::Result<Option<TokenStream>> {
    let file_name = &file.name;
    let path = &file.path;

    let stem = file_name
        .strip_suffix(".rs")
        .filter(|stem| !stem.contains('/'));
    let Some((version, name)) = stem.and_then(|stem| stem.split_once('_')) else {
        return Ok(None);
    };
    let Ok(version) = version.parse::<i64>() else {
        return Ok(None);
    };

    let mut down = None;
    let mut in_transaction = None;
    for item in read_items(path)? {
        match item {
            syn::Item::Fn(function) if function.sig.ident == "down" => {
                down = Some(quote!(.down(|db| async move { migration::down(&db).await })));
            }
            syn::Item::Const(constant) if constant.ident == "IN_TRANSACTION" => {
                in_transaction = Some(quote!(.in_transaction(migration::IN_TRANSACTION)));
            }
            _ => {}
        }
    }

    Ok(Some(quote!({
        #[path = #path]
        mod migration;

        let built = ::yorm::RustMigration::new(#version, #name, |db| async move {
            migration::up(&db).await
        })
        #down
        #in_transaction;

        ::yorm::__private::with_source_file(built, #file_name, ::core::include_str!(#path))
    })))
}

fn read_items(path: &str) -> syn::Result<Vec<syn::Item>> {
    let source = fs::read_to_string(path).map_err(|error| {
        syn::Error::new(Span::call_site(), format!("cannot read {path}: {error}"))
    })?;

    match syn::parse_file(&source) {
        Ok(file) => Ok(file.items),
        // The compiler reports the mistake when it reads the module, and at the right line.
        Err(_) => Ok(Vec::new()),
    }
}

fn sorted_files(package: &Path, folder: &LitStr) -> syn::Result<Vec<FileToEmbed>> {
    let path = package.join(folder.value());

    let mut files = Vec::new();
    let mut listed = list_files(&path, "", MAX_FOLDER_DEPTH, &mut files);
    if listed.is_ok() && !files.iter().any(|file| rules_out_flyway(&file.name)) {
        files.clear();
        listed = list_files(&path, "", MAX_FLYWAY_DEPTH, &mut files);
    }

    if let Err(error) = listed {
        let message = format!("cannot read {}: {error}", path.display());
        return Err(syn::Error::new(folder.span(), message));
    }

    files.sort();
    Ok(files)
}

/// Whether this is surely a migration of sqlx's or Diesel's, in whose folders nothing lies deeper.
fn rules_out_flyway(name: &str) -> bool {
    match name.split_once('/') {
        Some((_, file)) => file == "up.sql",
        None => {
            let (version, _) = name.split_once('_').unwrap_or_default();
            version.parse::<i64>().is_ok() && (name.ends_with(".sql") || name.ends_with(".rs"))
        }
    }
}

/// Adds the files that are not hidden, going `depth` levels of subfolders down. A folder below that
/// is added with a `/` at its end.
fn list_files(
    folder: &Path,
    prefix: &str,
    depth: u8,
    files: &mut Vec<FileToEmbed>,
) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if name.starts_with('.') {
            continue;
        }

        if path.is_dir() && depth > 0 {
            list_files(&path, &format!("{prefix}{name}/"), depth - 1, files)?;
        } else if path.is_file() || path.is_dir() {
            let end = if path.is_dir() { "/" } else { "" };
            files.push(FileToEmbed {
                name: format!("{prefix}{name}{end}"),
                path: path.to_string_lossy().into_owned(),
            });
        }
    }

    Ok(())
}
