//! The value of one column of a row, before it is written to the database.

#[derive(Clone, Copy)]
pub enum Value<'a> {
    Null,
    Void,
    Integer(i32),
    BigInteger(i64),
    /// NaN becomes NULL, here and in arrays.
    Float(f64),
    Floats(&'a [f64]),
    /// A matrix by rows, in which `null` stands for NULL.
    Shorts {
        elements: &'a [i16],
        columns: usize,
        null: i16,
    },
    Text(&'a str),
    Texts(&'a [String]),
    Bytes(&'a [u8]),
    /// A value of any type, in the type's text form.
    Printed(&'a str),
    /// A value of an extension's type, in the type's binary form.
    Binary(&'a [u8]),
}
