//! Writes the `#[test]` functions around the user's function.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Attribute, Error, Ident, ItemFn, Result};

use crate::arguments::{EngineArgument, TestArguments};
use crate::harness_call;
use crate::other_attributes::OtherAttributes;

/// Attributes that are about the code, and not about running it as a test.
const CODE_ATTRIBUTES: &[&str] = &["allow", "warn", "deny", "forbid", "expect", "doc"];

pub(crate) fn expand(arguments: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let arguments = TestArguments::parse(arguments)?;
    let mut function: ItemFn = syn::parse2(item)?;
    check_function(&function)?;

    // The user's function is nested inside the test, which takes over its attributes.
    let attributes = OtherAttributes::parse(std::mem::take(&mut function.attrs), &arguments)?;
    let call = harness_call::write(&arguments, &function, &attributes)?;

    // Rust requires a test with `#[should_panic]` to return nothing.
    let result = quote!(::core::result::Result<(), ::yorm_test::__private::TestFailed>);
    let (return_type, body) = match attributes.expected_panic {
        Some(_) => (quote!(), quote!(let _ = { #call };)),
        None => (quote!(-> #result), call),
    };
    let test = TestFunction {
        name: function.sig.ident,
        attributes: attributes.of_test,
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

    if !signature.generics.params.is_empty() {
        let message = "a test cannot be generic";
        return Err(Error::new_spanned(&signature.generics, message));
    }

    Ok(())
}

fn is_about_code(attribute: &Attribute) -> bool {
    let path = attribute.path();
    CODE_ATTRIBUTES.iter().any(|name| path.is_ident(name))
}
