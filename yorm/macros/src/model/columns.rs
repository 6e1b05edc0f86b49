//! Writes the constant of each column, such as `User::EMAIL`.

use proc_macro2::TokenStream;
use quote::quote;

use super::parse::{ParsedColumn, ParsedModel};
use crate::syntax::constant_name;

pub(super) fn expand(model: &ParsedModel) -> TokenStream {
    let name = &model.name;
    let columns = model.columns.iter().enumerate();
    let constants = columns.map(|(index, column)| constant(index, column));

    quote! {
        #[allow(dead_code)]
        impl #name {
            #(#constants)*
        }
    }
}

fn constant(index: usize, column: &ParsedColumn) -> TokenStream {
    let visibility = &column.visibility;
    let value_type = &column.value_type;
    let name = constant_name(&column.field);
    let doc = format!("The column of `{}`.", column.field_name);

    quote! {
        #[doc = #doc]
        #visibility const #name: ::yorm::model::Column<Self, #value_type> =
            private::new_column(#index);
    }
}
