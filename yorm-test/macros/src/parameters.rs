//! Writes the code that makes each of the function's parameters.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, FnArg, Ident, Result, Type};

/// The names of sqlx's types that need its drivers for `Any` to be installed.
const ANY_TYPES: &[&str] = &[
    "Any",
    "AnyConnectOptions",
    "AnyConnection",
    "AnyPool",
    "AnyPoolOptions",
];

/// A parameter of the user's function.
pub(crate) struct DeclaredParameter {
    /// The variable that holds the value while the test runs.
    variable: Ident,
    /// The type, without a reference around it.
    value_type: Type,
    /// That type as a `TestParameter` or a `BorrowedParameter`.
    as_parameter: TokenStream,
    /// The expression that passes the variable to the function.
    pub(crate) argument: TokenStream,
}

impl DeclaredParameter {
    pub(crate) fn parse(position: usize, input: &FnArg) -> Result<Self> {
        let FnArg::Typed(typed) = input else {
            return Err(Error::new_spanned(input, "a test cannot take `self`"));
        };

        // A type that came through `macro_rules!` is wrapped in invisible brackets.
        let mut declared_type = &*typed.ty;
        while let Type::Group(group) = declared_type {
            declared_type = &group.elem;
        }
        let value_type = match declared_type {
            Type::Reference(reference) => &*reference.elem,
            owned => owned,
        };

        let variable = format_ident!("__parameter{position}");
        let mut as_parameter = quote_spanned! {value_type.span()=>
            <#value_type as ::yorm_test::__private::TestParameter<_>>
        };
        let argument = match declared_type {
            Type::Reference(reference) if reference.mutability.is_some() => {
                as_parameter = quote_spanned! {value_type.span()=>
                    <#value_type as ::yorm_test::__private::BorrowedParameter<_>>
                };
                quote!(#as_parameter::borrow_from(&mut #variable))
            }
            Type::Reference(_) => quote!(&#variable),
            _ => quote!(#variable),
        };

        Ok(Self {
            variable,
            value_type: value_type.clone(),
            as_parameter,
            argument,
        })
    }

    /// The constant with what the parameter asks of the database.
    pub(crate) fn needs(&self) -> TokenStream {
        let as_parameter = &self.as_parameter;
        quote_spanned!(self.value_type.span()=> #as_parameter::NEEDS)
    }

    /// The statements that make the value from the `TestDb` in the variable `db`.
    pub(crate) fn definition(&self, db: &Ident) -> TokenStream {
        let variable = &self.variable;
        let as_parameter = &self.as_parameter;
        let install_drivers = self.install_drivers();
        let value = quote_spanned!(self.value_type.span()=> #as_parameter::make(&#db).await?);

        quote! {
            #install_drivers
            #[allow(unused_mut)]
            let mut #variable = #value;
        }
    }

    /// Only the user's own sqlx knows which drivers it has, so the call is made through that.
    fn install_drivers(&self) -> Option<TokenStream> {
        let names = names_in(self.value_type.to_token_stream());
        let is_any = |name: &Ident| ANY_TYPES.iter().any(|any| name == any);
        if !names.iter().any(is_any) {
            return None;
        }

        // The dependency may have been renamed, as a project with two versions must.
        let is_sqlx = |name: &&Ident| name.to_string().starts_with("sqlx");
        match names.iter().find(is_sqlx) {
            Some(sqlx) => Some(quote!(#sqlx::any::install_default_drivers();)),
            None => Some(quote!(::sqlx::any::install_default_drivers();)),
        }
    }
}

fn names_in(tokens: TokenStream) -> Vec<Ident> {
    let mut names = Vec::new();
    for token in tokens {
        match token {
            TokenTree::Ident(name) => names.push(name),
            TokenTree::Group(group) => names.extend(names_in(group.stream())),
            TokenTree::Punct(_) | TokenTree::Literal(_) => {}
        }
    }
    names
}
