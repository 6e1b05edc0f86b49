//! Writes the `#[test]` function around the user's.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Error, Expr, FnArg, Ident, ItemFn, LitStr, Meta, Result, Type};

use crate::arguments::{Arguments, Source};

/// Attributes that are about the code, and not about running it as a test.
const ABOUT_CODE: &[&str] = &["allow", "warn", "deny", "forbid", "expect", "doc"];

pub(crate) fn expand(arguments: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let arguments = Arguments::parse(arguments)?;
    let mut function: ItemFn = syn::parse2(item)?;
    check(&function)?;
    let attributes = std::mem::take(&mut function.attrs);
    let name = &function.sig.ident;
    let expected = expected_panic(&attributes)?;
    let (output, finish) = match expected {
        Some(_) => (quote!(), quote!(;)),
        None => (quote!(-> ::std::process::ExitCode), quote!()),
    };
    let body = body(&arguments, &function, expected)?;
    if arguments.engines.is_empty() {
        return Ok(quote! {
            #[::core::prelude::v1::test]
            #(#attributes)*
            fn #name() #output {
                let __engine = ::core::option::Option::None;
                #body #finish
            }
        });
    }
    let (about_code, about_test): (Vec<_>, Vec<_>) = attributes.iter().partition(|attribute| {
        ABOUT_CODE
            .iter()
            .any(|name| attribute.path().is_ident(name))
    });
    let tests = arguments.engines.iter().map(|(word, variant)| {
        quote! {
            #[::core::prelude::v1::test]
            #(#about_test)*
            fn #word() #output {
                super::#name(::core::option::Option::Some(::yorm_test::Engine::#variant))
            }
        }
    });
    Ok(quote! {
        #[cfg(test)]
        #(#about_code)*
        fn #name(__engine: ::core::option::Option<::yorm_test::Engine>) #output {
            #body #finish
        }

        #[cfg(test)]
        mod #name {
            #[allow(unused_imports)]
            use super::*;
            #(#tests)*
        }
    })
}

fn check(function: &ItemFn) -> Result<()> {
    if function.sig.asyncness.is_none() {
        return Err(Error::new(
            function.sig.fn_token.span,
            "a database test must be an `async fn`",
        ));
    }
    if !function.sig.generics.params.is_empty() {
        return Err(Error::new_spanned(
            &function.sig.generics,
            "a test cannot be generic",
        ));
    }
    let is_test = |attribute: &&Attribute| {
        attribute
            .path()
            .segments
            .last()
            .is_some_and(|last| last.ident == "test")
    };
    match function.attrs.iter().find(is_test) {
        Some(second) => Err(Error::new_spanned(
            second,
            "`#[yorm_test::db]` makes the test already; remove this attribute",
        )),
        None => Ok(()),
    }
}

/// What the message of the panic must contain, if the test should panic.
fn expected_panic(attributes: &[Attribute]) -> Result<Option<Expr>> {
    let Some(attribute) = attributes
        .iter()
        .find(|attribute| attribute.path().is_ident("should_panic"))
    else {
        return Ok(None);
    };
    Ok(Some(match &attribute.meta {
        Meta::Path(_) => syn::parse_quote!(""),
        Meta::NameValue(pair) => pair.value.clone(),
        Meta::List(list) => list.parse_args::<syn::MetaNameValue>()?.value,
    }))
}

/// The type that is made for a parameter, and how it is passed.
fn parameter(input: &FnArg) -> Result<(TokenStream, TokenStream)> {
    let FnArg::Typed(typed) = input else {
        return Err(Error::new_spanned(input, "a test cannot take `self`"));
    };
    let mut written = &*typed.ty;
    // A type that came through `macro_rules!` is wrapped in invisible brackets.
    while let Type::Group(group) = written {
        written = &group.elem;
    }
    Ok(match written {
        Type::Reference(reference) if reference.mutability.is_some() => {
            let target = &reference.elem;
            (
                quote_spanned!(target.span()=> <#target as ::yorm_test::__private::Lent>::Owner),
                quote!(&mut *),
            )
        }
        Type::Reference(reference) => (reference.elem.to_token_stream(), quote!(&)),
        owned => (owned.to_token_stream(), quote!()),
    })
}

fn body(arguments: &Arguments, function: &ItemFn, expected: Option<Expr>) -> Result<TokenStream> {
    let private = quote!(::yorm_test::__private);
    let name = &function.sig.ident;
    let (types, passing): (Vec<_>, Vec<_>) = function
        .sig
        .inputs
        .iter()
        .map(parameter)
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .unzip();
    let values: Vec<Ident> = (0..types.len())
        .map(|index| format_ident!("__parameter{index}"))
        .collect();
    let isolation = optional(
        arguments
            .isolation
            .as_ref()
            .map(|variant| quote!(::yorm_test::Isolation::#variant)),
    );
    let engines = arguments.engines.iter().map(|(_, variant)| variant);
    let db = format_ident!("__db");
    let makers = types.iter().map(
        |made| quote_spanned!(made.span()=> <#made as ::yorm_test::__private::Parameter>::make(&#db).await?),
    );
    let place = function.sig.inputs.span();
    let needs = quote_spanned! {place=>
        ::yorm_test::__private::Needs::agree(
            &[#(<#types as ::yorm_test::__private::Parameter>::NEEDS),*],
            &[#(::yorm_test::Engine::#engines),*],
            #isolation,
        )
    };
    let source = source(arguments.source.as_ref())?;
    let fixtures = arguments
        .fixtures
        .iter()
        .map(|path| quote_spanned!(path.span()=> (#path, ::core::include_bytes!(#path))));
    let (expected, workers) = (optional(expected), optional(arguments.workers));
    let report =
        quote_spanned!(function.sig.output.span()=> ::std::process::Termination::report(__output));
    Ok(quote! {
        #function
        const __NEEDS: #private::Needs = #needs;
        #private::run(
            #private::Test {
                package: (::core::env!("CARGO_PKG_NAME"), ::core::env!("CARGO_MANIFEST_DIR")),
                engine: __engine,
                needs: __NEEDS,
                isolation: #isolation,
                source: #source,
                fixtures: &[#(#fixtures),*],
                expected_panic: #expected,
                workers: #workers,
            },
            |#db| ::std::boxed::Box::pin(async move {
                #(#[allow(unused_mut)] let mut #values = #makers;)*
                let __output = #name(#(#passing #values),*).await;
                #[allow(unreachable_code)]
                ::core::result::Result::Ok(#report)
            }),
        )
    })
}

fn source(source: Option<&Source>) -> Result<TokenStream> {
    let variant = match source {
        None => quote!(Default),
        Some(Source::None) => quote!(Given(::yorm_test::Migrations::none())),
        Some(Source::Migrator(path)) => {
            quote_spanned!(path.span()=> Given(::yorm_test::Migrations::from(&#path)))
        }
        Some(Source::Schema(file)) => {
            must_exist(file)?;
            quote!(Schema(::core::convert::From::from(#file)))
        }
        Some(Source::Folder(folder)) => {
            must_exist(folder)?;
            quote!(Folder(::core::convert::From::from(#folder)))
        }
    };
    Ok(quote!(::yorm_test::__private::Source::#variant))
}

fn must_exist(path: &LitStr) -> Result<()> {
    let full = std::path::PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default())
        .join(path.value());
    if full.exists() {
        return Ok(());
    }
    Err(Error::new(
        path.span(),
        format!(
            "there is no `{}` beside this package's Cargo.toml",
            path.value()
        ),
    ))
}

fn optional(value: Option<impl ToTokens>) -> TokenStream {
    match value {
        Some(value) => quote!(::core::option::Option::Some(#value)),
        None => quote!(::core::option::Option::None),
    }
}
