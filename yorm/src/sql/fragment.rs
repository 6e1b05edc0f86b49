//! Raw SQL as a part of the syntax tree.

use super::Expr;

/// SQL that the user wrote, with what is bound to its placeholders.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Fragment {
    pub(crate) sql: String,
    pub(crate) bindings: Vec<Binding>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Binding {
    /// A binding without a name fills the next `?` or `??`.
    pub(crate) name: Option<String>,
    pub(crate) expr: Expr,
}

impl Fragment {
    /// What is bound without a name, in order.
    pub(super) fn positional(&self) -> impl Iterator<Item = &Expr> {
        self.bindings
            .iter()
            .filter(|binding| binding.name.is_none())
            .map(|binding| &binding.expr)
    }

    pub(super) fn bound_names(&self) -> impl Iterator<Item = &str> {
        self.bindings
            .iter()
            .filter_map(|binding| binding.name.as_deref())
    }

    /// What was bound to this name last.
    pub(super) fn named(&self, name: &str) -> Option<&Expr> {
        self.bindings
            .iter()
            .rfind(|binding| binding.name.as_deref() == Some(name))
            .map(|binding| &binding.expr)
    }
}
