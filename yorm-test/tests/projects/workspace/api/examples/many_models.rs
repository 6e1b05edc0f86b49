//! A ring of 156 models, each related to the next, which the compiler must not try to walk.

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

    let record = a::A::make().build()?;
    let _ = std::hint::black_box(
        Box::new(a::A::query().with(a::A::NEXT).all()) as Box<dyn Future<Output = _> + Send>
    );
    println!("{record:?} {} {}", record.to_json()?, record == record.clone());
    Ok(())
}
