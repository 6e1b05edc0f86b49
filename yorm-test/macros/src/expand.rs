//! Writes the `#[test]` functions around the user's function.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Attribute, Error, Expr, Ident, ItemFn, Meta, MetaNameValue, Result};

use crate::arguments::{EngineArgument, TestArguments};
use crate::harness_call;

/// Attributes that are about the code, and not about running it as a test.
const CODE_ATTRIBUTES: &[&str] = &["allow", "warn", "deny", "forbid", "expect", "doc"];

pub(crate) fn expand(arguments: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let arguments = TestArguments::parse(arguments)?;
    let mut function: ItemFn = syn::parse2(item)?;
    check_function(&function)?;

    // The user's function is nested inside the test, which takes over its attributes.
    let attributes = std::mem::take(&mut function.attrs);
    let expected_panic = expected_panic(&attributes)?;
    let call = harness_call::write(&arguments, &function, expected_panic.as_ref())?;

    // Rust requires a test with `#[should_panic]` to return nothing.
    let (return_type, body) = match expected_panic {
        Some(_) => (quote!(), quote!(#call;)),
        None => (quote!(-> ::std::process::ExitCode), call),
    };
    let test = TestFunction {
        name: function.sig.ident,
        attributes,
        return_type,
        body,
    };

    if arguments.engines.is_empty() {
        Ok(test.write_single())
    } else {
        Ok(test.write_for_each(&arguments.engines))
    }
}

/// The parts of the function that is written.
struct TestFunction {
    name: Ident,
    attributes: Vec<Attribute>,
    /// With its arrow, or empty.
    return_type: TokenStream,
    /// It expects a variable `__engine`, of the type `Option<Engine>`.
    body: TokenStream,
}

impl TestFunction {
    /// One test, whose engine is left to its parameters and the configuration.
    fn write_single(&self) -> TokenStream {
        let Self {
            name,
            attributes,
            return_type,
            body,
        } = self;

        quote! {
            #[::core::prelude::v1::test]
            #(#attributes)*
            fn #name() #return_type {
                let __engine = ::core::option::Option::None;
                #body
            }
        }
    }

    /// A module with one test for each engine. They all call one function, so that the user's code
    /// is compiled once.
    fn write_for_each(&self, engines: &[EngineArgument]) -> TokenStream {
        let Self {
            name,
            attributes,
            return_type,
            body,
        } = self;
        let (code_attributes, test_attributes): (Vec<_>, Vec<_>) = attributes
            .iter()
            .partition(|attribute| is_about_code(attribute));

        let tests = engines.iter().map(|engine| {
            let test_name = &engine.name;
            let variant = &engine.variant;
            quote! {
                #[::core::prelude::v1::test]
                #(#test_attributes)*
                fn #test_name() #return_type {
                    super::#name(::core::option::Option::Some(::yorm_test::Engine::#variant))
                }
            }
        });

        quote! {
            #[cfg(test)]
            #(#code_attributes)*
            fn #name(__engine: ::core::option::Option<::yorm_test::Engine>) #return_type {
                #body
            }

            #[cfg(test)]
            mod #name {
                // The tests' attributes may be macros that the user imported.
                #[allow(unused_imports)]
                use super::*;

                #(#tests)*
            }
        }
    }
}

/// Refuses a function that cannot be made a test.
fn check_function(function: &ItemFn) -> Result<()> {
    let signature = &function.sig;

    if signature.asyncness.is_none() {
        let message = "a database test must be an `async fn`";
        return Err(Error::new(signature.fn_token.span, message));
    }

    if !signature.generics.params.is_empty() {
        let message = "a test cannot be generic";
        return Err(Error::new_spanned(&signature.generics, message));
    }

    for attribute in &function.attrs {
        if makes_a_test(attribute) {
            let message = "`#[yorm_test::db]` makes the test already; remove this attribute";
            return Err(Error::new_spanned(attribute, message));
        }
    }

    Ok(())
}

/// Whether it is `#[test]`, `#[tokio::test]` or the like.
fn makes_a_test(attribute: &Attribute) -> bool {
    let last_segment = attribute.path().segments.last();
    last_segment.is_some_and(|segment| segment.ident == "test")
}

fn is_about_code(attribute: &Attribute) -> bool {
    let path = attribute.path();
    CODE_ATTRIBUTES.iter().any(|name| path.is_ident(name))
}

/// What the message of the panic must contain, if the test should panic.
fn expected_panic(attributes: &[Attribute]) -> Result<Option<Expr>> {
    let should_panic = attributes
        .iter()
        .find(|attribute| attribute.path().is_ident("should_panic"));
    let Some(should_panic) = should_panic else {
        return Ok(None);
    };

    let expected = match &should_panic.meta {
        // #[should_panic]
        Meta::Path(_) => syn::parse_quote!(""),
        // #[should_panic = "…"]
        Meta::NameValue(pair) => pair.value.clone(),
        // #[should_panic(expected = "…")]
        Meta::List(list) => list.parse_args::<MetaNameValue>()?.value,
    };
    Ok(Some(expected))
}
