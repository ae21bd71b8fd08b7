//! Result rows as structs. Each struct is the one definition of its columns: the function's SQL
//! signature and the tables of an analysis are written from it.

pub mod ewkb;
pub mod value;

use value::Value;

#[derive(Clone, Copy)]
pub struct ColumnType<'a> {
    pub name: &'a str,
    pub sql: &'static str,
}

/// A type that can be a column, or a function's single result.
pub trait ToValue {
    /// A keyword, or with its schema.
    const SQL: &'static str;
    fn to_value(&self) -> Value<'_>;
}

macro_rules! to_value {
    ($($type:ty as $sql:literal: |$it:pat_param| $value:expr;)+) => {$(
        impl ToValue for $type {
            const SQL: &'static str = $sql;

            #[inline]
            fn to_value(&self) -> Value<'_> {
                let $it = self;
                $value
            }
        }
    )+};
}

to_value! {
    () as "void": |()| Value::Void;
    i32 as "integer": |&whole| Value::Integer(whole);
    i64 as "bigint": |&whole| Value::BigInteger(whole);
    f64 as "double precision": |&number| Value::Float(number);
    &[f64] as "double precision[]": |numbers| Value::Floats(numbers);
    Vec<f64> as "double precision[]": |numbers| Value::Floats(numbers);
    &str as "pg_catalog.text": |text| Value::Text(text);
    String as "pg_catalog.text": |text| Value::Text(text);
    &[String] as "pg_catalog.text[]": |texts| Value::Texts(texts);
    Vec<String> as "pg_catalog.text[]": |texts| Value::Texts(texts);
    Bytes<'_> as "pg_catalog.bytea": |bytes| Value::Bytes(bytes.0);
    Json as "jsonb": |json| Value::Printed(&json.0);
}

pub struct Bytes<'a>(pub &'a [u8]);

/// The text of a `jsonb`. pgrx's own `JsonB` assumes that the database is UTF-8.
pub struct Json(pub String);

impl<T: ToValue> ToValue for Option<T> {
    const SQL: &'static str = T::SQL;

    #[inline]
    fn to_value(&self) -> Value<'_> {
        self.as_ref().map_or(Value::Null, T::to_value)
    }
}

/// A count or a number of rows, for an `integer` column.
pub fn integer(count: usize) -> i32 {
    i32::try_from(count).expect("the memory limit keeps a count within an integer")
}

pub trait ResultRow {
    /// The same struct, borrowing for another lifetime.
    type Borrowing<'b>: ResultRow;
    const COLUMNS: &'static [ColumnType<'static>];
    fn values(&self) -> impl AsRef<[Value<'_>]>;
}

/// Defines a struct and its `ResultRow`. A field named for a keyword is written as in `r#fn`.
macro_rules! row {
    ($(#[$doc:meta])* $visibility:vis struct $name:ident<'a> $fields:tt) => {
        $crate::output::rows::row!(@define $(#[$doc])* $visibility $name [<'a>] [<'b>] $fields);
    };
    ($(#[$doc:meta])* $visibility:vis struct $name:ident $fields:tt) => {
        $crate::output::rows::row!(@define $(#[$doc])* $visibility $name [] [] $fields);
    };
    (@define $(#[$doc:meta])* $visibility:vis $name:ident [$($own:tt)*] [$($other:tt)*] { $($field:ident: $type:ty,)+ }) => {
        $(#[$doc])*
        $visibility struct $name $($own)* {
            $(pub $field: $type,)+
        }

        impl $($own)* $crate::output::rows::ResultRow for $name $($own)* {
            type Borrowing<'b> = $name $($other)*;
            const COLUMNS: &'static [$crate::output::rows::ColumnType<'static>] = &[$(
                $crate::output::rows::ColumnType::new(stringify!($field), <$type as $crate::output::rows::ToValue>::SQL)
            ),+];

            #[inline]
            fn values(&self) -> impl AsRef<[$crate::output::rows::value::Value<'_>]> {
                [$($crate::output::rows::ToValue::to_value(&self.$field)),+]
            }
        }
    };
}
pub(crate) use row;

impl ColumnType<'static> {
    pub const fn new(field: &'static str, sql: &'static str) -> Self {
        let name = if let [b'r', b'#', ..] = field.as_bytes() { field.split_at(2).1 } else { field };
        Self { name, sql }
    }
}
