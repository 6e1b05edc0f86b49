//! Writes the body of a test: the user's function, and the call that has yorm-test run it.
//!
//! Much of the code gets the span of what the user wrote, so that a compile error points there.

use std::env;
use std::path::PathBuf;

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Expr, FnArg, Ident, ItemFn, LitStr, Result, Type};

use crate::arguments::{SchemaArgument, TestArguments};

/// The statements of the test's body. The last has no semicolon, and gives an `ExitCode`.
pub(crate) fn write(
    arguments: &TestArguments,
    function: &ItemFn,
    expected_panic: Option<&Expr>,
) -> Result<TokenStream> {
    let mut parameters = Vec::new();
    for (position, input) in function.sig.inputs.iter().enumerate() {
        parameters.push(DeclaredParameter::parse(position, input)?);
    }

    let needs = parameter_needs(arguments, function, &parameters);
    let spec = test_spec(arguments, expected_panic)?;
    let closure = calling_closure(function, &parameters);

    // The needs are a constant, so that parameters which do not fit together fail to compile.
    Ok(quote! {
        #function

        const __NEEDS: ::yorm_test::__private::ParameterNeeds = #needs;

        ::yorm_test::__private::run(#spec, #closure)
    })
}

/// A parameter of the user's function.
struct DeclaredParameter {
    /// The variable that holds the value while the test runs.
    variable: Ident,
    /// The type of that variable, which implements `TestParameter`.
    owned_type: TokenStream,
    /// The expression that passes the variable to the function.
    argument: TokenStream,
}

impl DeclaredParameter {
    fn parse(position: usize, input: &FnArg) -> Result<Self> {
        let FnArg::Typed(typed) = input else {
            return Err(Error::new_spanned(input, "a test cannot take `self`"));
        };

        // A type that came through `macro_rules!` is wrapped in invisible brackets.
        let mut declared_type = &*typed.ty;
        while let Type::Group(group) = declared_type {
            declared_type = &group.elem;
        }

        let variable = format_ident!("__parameter{position}");
        let (owned_type, argument) = match declared_type {
            Type::Reference(reference) if reference.mutability.is_some() => {
                let target = &reference.elem;
                let owner = quote_spanned! {target.span()=>
                    <#target as ::yorm_test::__private::BorrowedParameter>::Owner
                };
                (owner, quote!(&mut *#variable))
            }
            Type::Reference(reference) => (reference.elem.to_token_stream(), quote!(&#variable)),
            owned => (owned.to_token_stream(), quote!(#variable)),
        };

        Ok(Self {
            variable,
            owned_type,
            argument,
        })
    }

    /// The statement that makes the value from the `TestDb` in the variable `db`.
    fn definition(&self, db: &Ident) -> TokenStream {
        let variable = &self.variable;
        let owned_type = &self.owned_type;
        let value = quote_spanned! {owned_type.span()=>
            <#owned_type as ::yorm_test::__private::TestParameter>::make(&#db).await?
        };

        quote! {
            #[allow(unused_mut)]
            let mut #variable = #value;
        }
    }
}

fn parameter_needs(
    arguments: &TestArguments,
    function: &ItemFn,
    parameters: &[DeclaredParameter],
) -> TokenStream {
    let types = parameters.iter().map(|parameter| &parameter.owned_type);
    let engines = arguments.engines.iter().map(|engine| &engine.variant);
    let isolation = isolation(arguments);

    quote_spanned! {function.sig.inputs.span()=>
        ::yorm_test::__private::ParameterNeeds::of_test(
            &[#(<#types as ::yorm_test::__private::TestParameter>::NEEDS),*],
            &[#(::yorm_test::Engine::#engines),*],
            #isolation,
        )
    }
}

/// The closure that makes the parameters, calls the user's function, and reports its output.
fn calling_closure(function: &ItemFn, parameters: &[DeclaredParameter]) -> TokenStream {
    let name = &function.sig.ident;
    let db = format_ident!("__db");
    let definitions = parameters.iter().map(|parameter| parameter.definition(&db));
    let arguments = parameters.iter().map(|parameter| &parameter.argument);
    let exit_code = quote_spanned! {function.sig.output.span()=>
        ::std::process::Termination::report(__output)
    };

    quote! {
        |#db| ::std::boxed::Box::pin(async move {
            #(#definitions)*
            let __output = #name(#(#arguments),*).await;

            // The function may return `!`.
            #[allow(unreachable_code)]
            ::core::result::Result::Ok(#exit_code)
        })
    }
}

fn test_spec(arguments: &TestArguments, expected_panic: Option<&Expr>) -> Result<TokenStream> {
    let isolation = isolation(arguments);
    let schema = requested_schema(arguments.schema.as_ref())?;
    let fixtures = arguments.fixtures.iter().map(embedded_fixture);
    let expected_panic = option(expected_panic);
    let runtime = runtime(arguments);

    Ok(quote! {
        ::yorm_test::__private::TestSpec {
            package_name: ::core::env!("CARGO_PKG_NAME"),
            package_folder: ::core::env!("CARGO_MANIFEST_DIR"),
            engine: __engine,
            needs: __NEEDS,
            isolation: #isolation,
            schema: #schema,
            fixtures: &[#(#fixtures),*],
            expected_panic: #expected_panic,
            runtime: #runtime,
        }
    })
}

fn isolation(arguments: &TestArguments) -> TokenStream {
    let variant = arguments.isolation.as_ref();
    option(variant.map(|variant| quote!(::yorm_test::Isolation::#variant)))
}

fn embedded_fixture(path: &LitStr) -> TokenStream {
    quote_spanned! {path.span()=>
        (#path, ::core::include_bytes!(#path))
    }
}

fn runtime(arguments: &TestArguments) -> TokenStream {
    let variant = match arguments.worker_threads {
        Some(count) => quote!(WorkerThreads(#count)),
        None if arguments.multi_thread => quote!(MultiThread),
        None => quote!(CurrentThread),
    };

    quote!(::yorm_test::__private::TestRuntime::#variant)
}

fn requested_schema(schema: Option<&SchemaArgument>) -> Result<TokenStream> {
    let variant = match schema {
        None => quote!(Default),
        Some(SchemaArgument::Empty) => quote!(Migrations(::yorm_test::Migrations::none())),
        Some(SchemaArgument::Migrator(path)) => quote_spanned! {path.span()=>
            Migrations(::yorm_test::Migrations::from(&#path))
        },
        Some(SchemaArgument::SchemaFile(file)) => {
            ensure_exists(file)?;
            quote!(SchemaFile(::core::convert::From::from(#file)))
        }
        Some(SchemaArgument::Folder(folder)) => {
            ensure_exists(folder)?;
            quote!(Folder(::core::convert::From::from(#folder)))
        }
    };

    Ok(quote!(::yorm_test::__private::RequestedSchema::#variant))
}

/// Reports a mistyped path at compile time, though its files are read only when the test runs.
fn ensure_exists(literal: &LitStr) -> Result<()> {
    let package = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    let path = literal.value();

    if !package.join(&path).exists() {
        let message = format!("there is no `{path}` beside this package's Cargo.toml");
        return Err(Error::new(literal.span(), message));
    }
    Ok(())
}

/// Writes an `Option` as an expression. `quote!` alone would write its contents, or nothing.
fn option(value: Option<impl ToTokens>) -> TokenStream {
    match value {
        Some(value) => quote!(::core::option::Option::Some(#value)),
        None => quote!(::core::option::Option::None),
    }
}
