//! The binary formats of Postgres that are understood here.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};
use sqlx::TypeInfo;
use sqlx::postgres::{PgTypeInfo, PgTypeKind};

/// Dates and timestamps count from here.
pub(super) const EPOCH: NaiveDateTime = NaiveDate::from_ymd_opt(2000, 1, 1)
    .unwrap()
    .and_time(NaiveTime::MIN);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Scalar {
    Bool,
    Int2,
    Int4,
    Int8,
    Oid,
    Float4,
    Float8,
    Numeric,
    Text,
    Json,
    Jsonb,
    Bytes,
    Uuid,
    Date,
    Time,
    Timestamp,
    Timestamptz,
    Void,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wire {
    Scalar(Scalar),
    Array { element: Scalar, element_oid: u32 },
}

/// Defines both directions from one table of a scalar, its oid, its array's oid, and its aliases.
macro_rules! oids {
    ($($scalar:ident $oid:literal $array:literal $(| $alias:literal)*;)+) => {
        impl Scalar {
            #[inline]
            fn from_oid(oid: u32) -> Option<Self> {
                match oid {
                    $($oid $(| $alias)* => Some(Scalar::$scalar),)+
                    _ => None,
                }
            }

            /// The oids of the type and of its array.
            pub(super) fn oids(self) -> (u32, u32) {
                match self {
                    $(Scalar::$scalar => ($oid, $array),)+
                }
            }
        }
    };
}

oids! {
    Bool 16 1000;
    Int2 21 1005;
    Int4 23 1007;
    Int8 20 1016;
    Oid 26 1028;
    Float4 700 1021;
    Float8 701 1022;
    Numeric 1700 1231;
    Text 25 1009 | 18 | 19 | 142 | 705 | 1042 | 1043;
    Json 114 199;
    Jsonb 3802 3807;
    Bytes 17 1001;
    Uuid 2950 2951;
    Date 1082 1182;
    Time 1083 1183;
    Timestamp 1114 1115;
    Timestamptz 1184 1185;
    Void 2278 0;
}

impl Wire {
    /// The format of a built-in scalar. It is all that is known of a column of an unprepared query.
    #[inline]
    pub(super) fn built_in(info: &PgTypeInfo) -> Option<Scalar> {
        Scalar::from_oid(info.oid()?.0)
    }

    /// The format of a type that sqlx has resolved, as it does for every prepared statement.
    #[inline]
    pub(super) fn of(info: &PgTypeInfo) -> Option<Wire> {
        Self::built_in(info)
            .map(Wire::Scalar)
            .or_else(|| Self::derived(info))
    }

    fn derived(info: &PgTypeInfo) -> Option<Wire> {
        match info.kind() {
            PgTypeKind::Enum(_) => Some(Wire::Scalar(Scalar::Text)),
            PgTypeKind::Domain(base) => Self::of(base),
            PgTypeKind::Array(element) => match Self::of(element)? {
                Wire::Scalar(scalar) => Some(Wire::Array {
                    element: scalar,
                    element_oid: element.oid()?.0,
                }),
                Wire::Array { .. } => None,
            },
            _ => info
                .name()
                .ends_with("citext")
                .then_some(Wire::Scalar(Scalar::Text)),
        }
    }
}
