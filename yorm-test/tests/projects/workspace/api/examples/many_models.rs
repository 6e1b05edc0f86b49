//! A ring of 156 models, each related to the next, which the compiler must not try to walk.

/// Writes a model for each name, related to the next. The last is related to `$end`.
macro_rules! chain {
    ($last:ident; $end:path) => {
        chain!(@model $last, $end);
    };
    ($name:ident $next:ident $($rest:ident)*; $end:path) => {
        chain!(@model $name, $next);
        chain!($next $($rest)*; $end);
    };
    (@model $name:ident, $next:path) => {
        #[derive(Debug, Clone, PartialEq, yorm::Model)]
        pub struct $name {
            pub id: i64,
            pub next: yorm::model::HasMany<$next>,
            state: yorm::State,
        }
    };
}

/// Writes modules of 26 models each. The last model of each is related to the first of `$next`.
macro_rules! ring {
    ($($module:ident => $next:ident),+) => {$(
        pub mod $module {
            chain!(A B C D E F G H I J K L M N O P Q R S T U V W X Y Z; crate::$next::A);
        }
    )+};
}

ring!(a => b, b => c, c => d, d => e, e => f, f => a);

fn main() -> yorm::Result<()> {
    use yorm::prelude::*;

    // To prove this future `Send`, the compiler must not need to look at every related model.
    let query: Box<dyn Future<Output = _> + Send> = Box::new(a::A::query().with(a::A::NEXT).all());
    let _ = std::hint::black_box(query);

    // Nor for `Debug`, JSON, `Clone` or `PartialEq`.
    let record = a::A::make().build()?;
    let json = record.to_json()?;
    let equals_its_clone = record == record.clone();
    println!("{record:?} {json} {equals_its_clone}");
    Ok(())
}
