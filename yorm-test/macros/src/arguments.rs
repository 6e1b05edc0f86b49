//! Parses what stands between the attribute's parentheses.

use proc_macro2::TokenStream;
use syn::meta::ParseNestedMeta;
use syn::parse::Parser;
use syn::{Error, Ident, Lit, LitInt, LitStr, Path, Result};

const KNOWN: &str = "truncate, rollback, fresh, migrations, migrator, schema, fixtures, engines, multi_thread, worker_threads";

#[derive(Default)]
pub(crate) struct Arguments {
    /// A variant of `Isolation`, with the span of the word that chose it.
    pub(crate) isolation: Option<Ident>,
    pub(crate) source: Option<Source>,
    /// Paths relative to the source file.
    pub(crate) fixtures: Vec<LitStr>,
    /// The word as it was written, and the variant of `Engine`.
    pub(crate) engines: Vec<(Ident, Ident)>,
    /// Zero is one for each core.
    pub(crate) workers: Option<usize>,
}

pub(crate) enum Source {
    None,
    Folder(LitStr),
    Migrator(Path),
    Schema(LitStr),
}

impl Arguments {
    pub(crate) fn parse(tokens: TokenStream) -> Result<Self> {
        let mut arguments = Self::default();
        syn::meta::parser(|meta| arguments.add(&meta)).parse2(tokens)?;
        Ok(arguments)
    }

    fn add(&mut self, meta: &ParseNestedMeta<'_>) -> Result<()> {
        let word = meta.path.require_ident()?;
        match word.to_string().as_str() {
            "truncate" => self.isolate(word, "Truncate"),
            "rollback" => self.isolate(word, "Rollback"),
            "fresh" => self.isolate(word, "Fresh"),
            "migrations" => self.migrate(
                word,
                match meta.value()?.parse()? {
                    Lit::Str(folder) => Source::Folder(folder),
                    Lit::Bool(flag) if !flag.value => Source::None,
                    // sqlx takes this for the default.
                    Lit::Bool(_) => return Ok(()),
                    other => {
                        return Err(Error::new(
                            other.span(),
                            "expected a folder in quotes, or `false`",
                        ));
                    }
                },
            ),
            "migrator" => self.migrate(
                word,
                Source::Migrator(meta.value()?.parse::<LitStr>()?.parse()?),
            ),
            "schema" => self.migrate(word, Source::Schema(meta.value()?.parse()?)),
            "fixtures" => {
                crate::fixtures::parse(meta.input).map(|paths| self.fixtures.extend(paths))
            }
            "engines" => {
                meta.parse_nested_meta(|engine| self.add_engine(engine.path.require_ident()?))
            }
            "multi_thread" => {
                self.workers.get_or_insert(0);
                Ok(())
            }
            "worker_threads" => {
                let count: LitInt = meta.value()?.parse()?;
                self.workers = Some(count.base10_parse::<std::num::NonZero<usize>>()?.get());
                Ok(())
            }
            other => Err(meta.error(format_args!(
                "unknown argument `{other}`; the arguments are {KNOWN}"
            ))),
        }
    }

    fn isolate(&mut self, word: &Ident, variant: &str) -> Result<()> {
        match self.isolation.replace(Ident::new(variant, word.span())) {
            Some(_) => Err(Error::new(
                word.span(),
                "a test has one mode: `truncate`, `rollback` or `fresh`",
            )),
            None => Ok(()),
        }
    }

    fn migrate(&mut self, word: &Ident, source: Source) -> Result<()> {
        match self.source.replace(source) {
            Some(_) => Err(Error::new(
                word.span(),
                "the schema was given already; keep one such argument",
            )),
            None => Ok(()),
        }
    }

    fn add_engine(&mut self, word: &Ident) -> Result<()> {
        let variant = match word.to_string().as_str() {
            "postgres" => "Postgres",
            "mysql" => "MySql",
            "sqlite" => "Sqlite",
            _ => {
                return Err(Error::new(
                    word.span(),
                    "the engines are `postgres`, `mysql` (also for MariaDB) and `sqlite`",
                ));
            }
        };
        if self.engines.iter().any(|(known, _)| known == word) {
            return Err(Error::new(word.span(), "this engine is listed twice"));
        }
        self.engines
            .push((word.clone(), Ident::new(variant, word.span())));
        Ok(())
    }
}
