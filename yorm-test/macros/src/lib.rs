//! The attribute of `yorm-test`. Use it through that crate.

mod arguments;
mod expand;
mod fixtures;

use proc_macro::TokenStream;

/// Turns an `async fn` into a test with a database of its own.
///
/// | Argument | Meaning |
/// |---|---|
/// | `truncate`, `rollback`, `fresh` | How the test is isolated. `truncate` is the default. |
/// | `migrations = "dir"` | The migrations, relative to `Cargo.toml`. `migrations` is the default. |
/// | `migrations = false` | An empty database. |
/// | `migrator = "PATH"` | A `static` `sqlx::migrate::Migrator` or `yorm::Migrations`. |
/// | `schema = "schema.yml"` | A schema file, in place of migrations. |
/// | `fixtures("a", "b")` | Runs `fixtures/a.sql` and `fixtures/b.sql`, beside the source file. |
/// | `fixtures("a.json")` | Adds the rows of a JSON, YAML or CSV file there. |
/// | `fixtures("../a.sql")` | The same by path. |
/// | `fixtures(path = "dir", scripts("a", "b"))` | The same from another folder. |
/// | `engines(postgres, mysql, sqlite)` | One test for each engine. |
/// | `multi_thread`, `worker_threads = 4` | A multi-thread runtime. |
///
/// The function may take any of `TestDb`, `yorm::Db`, `Pool<DB>`, `&mut DB::Connection`, `PoolConnection<DB>`,
/// `PoolOptions<DB>` and the engine's `ConnectOptions`. It may return whatever a `#[test]` may.
#[proc_macro_attribute]
pub fn db(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand::expand(arguments.into(), item.clone().into())
        .unwrap_or_else(|error| {
            // The function stays, so that an editor keeps working inside it.
            let (error, item) = (
                error.into_compile_error(),
                proc_macro2::TokenStream::from(item),
            );
            quote::quote!(#error #[allow(dead_code)] #item)
        })
        .into()
}
