//! Makes sense of the attributes that stand below ours.

use syn::{Attribute, Error, Expr, Meta, MetaNameValue, Path, Result, parse_quote};

use crate::arguments::TestArguments;

/// Crates whose `test` attribute does what ours does, and so cannot be added to it.
const RIVAL_CRATES: &[&str] = &["async_std", "sqlx", "tokio", "yorm_test"];

/// The attributes of serial_test that hold a lock across processes.
const FILE_LOCKS: &[&str] = &["file_serial", "file_parallel"];

pub(crate) struct OtherAttributes {
    /// What the test function gets, `#[test]` among them.
    pub(crate) of_test: Vec<Attribute>,
    /// What the message of the panic must contain, if the test should panic.
    pub(crate) expected_panic: Option<Expr>,
    /// The path of actix's `System`, if its `test` attribute asks for one.
    pub(crate) actix_system: Option<Path>,
}

impl OtherAttributes {
    pub(crate) fn parse(attributes: Vec<Attribute>, arguments: &TestArguments) -> Result<Self> {
        let mut parsed = Self {
            of_test: Vec::new(),
            expected_panic: None,
            actix_system: None,
        };

        for attribute in attributes {
            refuse_conflict(&attribute, arguments)?;

            if let Some(system) = actix_system(&attribute) {
                parsed.actix_system = Some(system);
                continue;
            }
            if attribute.path().is_ident("should_panic") {
                parsed.expected_panic = Some(expected_panic(&attribute)?);
            }
            parsed.of_test.push(attribute);
        }

        // It comes last, where test-log looks for it. A bare one may be an import of test-log's.
        let is_test = |attribute: &Attribute| attribute.path().is_ident("test");
        if !parsed.of_test.iter().any(is_test) {
            parsed
                .of_test
                .push(parse_quote!(#[::core::prelude::v1::test]));
        }
        Ok(parsed)
    }
}

fn refuse_conflict(attribute: &Attribute, arguments: &TestArguments) -> Result<()> {
    if crate_of_test(attribute).is_some_and(|name| RIVAL_CRATES.contains(&name.as_str())) {
        let message = "`#[yorm_test::db]` makes the test already; remove this attribute";
        return Err(Error::new_spanned(attribute, message));
    }

    let name = attribute.path().segments.last().map(|last| &last.ident);
    let locks_file = name.is_some_and(|name| FILE_LOCKS.iter().any(|lock| name == lock));
    if locks_file && !arguments.url_variables.is_empty() {
        let message = "with `env`, `cargo test` runs this test in a second process, which would \
                       wait for ever for this lock; use `#[serial]`, or a test group of nextest";
        return Err(Error::new_spanned(attribute, message));
    }

    Ok(())
}

fn actix_system(attribute: &Attribute) -> Option<Path> {
    match crate_of_test(attribute)?.as_str() {
        "actix" => Some(parse_quote!(::actix::System)),
        "actix_rt" => Some(parse_quote!(::actix_rt::System)),
        "actix_web" => Some(parse_quote!(::actix_web::rt::System)),
        _ => None,
    }
}

/// The first name in the path of an attribute such as `#[tokio::test]`.
fn crate_of_test(attribute: &Attribute) -> Option<String> {
    let segments = &attribute.path().segments;

    let is_test = segments.last()?.ident == "test";
    is_test.then(|| segments[0].ident.to_string())
}

fn expected_panic(should_panic: &Attribute) -> Result<Expr> {
    match &should_panic.meta {
        // #[should_panic]
        Meta::Path(_) => Ok(parse_quote!("")),
        // #[should_panic = "…"]
        Meta::NameValue(pair) => Ok(pair.value.clone()),
        // #[should_panic(expected = "…")]
        Meta::List(list) => Ok(list.parse_args::<MetaNameValue>()?.value),
    }
}
