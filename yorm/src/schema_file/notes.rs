//! What a schema file says about a table that is meant for its model, and not for the database.

/// What the generated model of one table is to know.
#[derive(Debug, Clone, Default)]
pub(super) struct ModelNotes {
    /// The model's name, if the file gives it one apart from the table's.
    pub(super) model_name: Option<String>,
    pub(super) hidden_columns: Vec<String>,
    pub(super) read_only_columns: Vec<String>,
    pub(super) multilang_columns: Vec<String>,
    pub(super) timestamps: Option<TimestampColumns>,
    /// The column of a tree that holds the parent's key.
    pub(super) parent_column: Option<String>,
    pub(super) relations: Vec<WrittenRelation>,
}

/// The columns for when a row was created, and when it was last updated.
#[derive(Debug, Clone)]
pub(super) struct TimestampColumns {
    pub(super) created_at: String,
    pub(super) updated_at: String,
}

impl Default for TimestampColumns {
    fn default() -> Self {
        Self {
            created_at: "created_at".to_owned(),
            updated_at: "updated_at".to_owned(),
        }
    }
}

/// A relation that becomes a field of a generated model.
#[derive(Debug, Clone)]
pub(super) struct WrittenRelation {
    pub(super) name: String,
    pub(super) kind: WrittenRelationKind,
    /// The tables that it leads to. Only `MorphTo` has several.
    pub(super) tables: Vec<String>,
    /// The names and values in the field's `#[yorm(…)]`.
    pub(super) options: Vec<(&'static str, String)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum WrittenRelationKind {
    HasOne,
    HasMany,
    BelongsTo,
    BelongsToMany,
    MorphOne,
    MorphMany,
    MorphTo,
}

impl WrittenRelationKind {
    /// The name of the field's type.
    pub(super) fn type_name(self) -> &'static str {
        match self {
            Self::HasOne => "HasOne",
            Self::HasMany => "HasMany",
            Self::BelongsTo => "BelongsTo",
            Self::BelongsToMany => "BelongsToMany",
            Self::MorphOne => "MorphOne",
            Self::MorphMany => "MorphMany",
            Self::MorphTo => "MorphTo",
        }
    }
}
