//! Writing a datum: a function's result, or a column of a row.

use super::array::ArrayImage;
use super::text::{self, SqlText};
use super::types::TypeInfo;
use crate::output::rows::value::Value;
use crate::runtime::error::{Kind, Result};
use pgrx::IntoDatum;
use pgrx::pg_sys::{self, Datum, Oid};

/// A varlena holds one gigabyte, its header included.
const LONGEST_VALUE: usize = (1 << 30) - 1024;

impl Value<'_> {
    /// A datum of the given type, in the current memory context; `None` is NULL.
    #[inline]
    pub(super) fn to_datum(self, target: &TypeInfo) -> Result<Option<Datum>> {
        Ok(match (self, target.oid) {
            (Self::Null, _) => None,
            (Self::Void, pg_sys::VOIDOID) => Some(Datum::null()),
            (Self::Integer(whole), pg_sys::INT4OID) => whole.into_datum(),
            (Self::BigInteger(whole), pg_sys::INT8OID) => whole.into_datum(),
            (Self::Float(number), pg_sys::FLOAT8OID) if number.is_nan() => None,
            (Self::Float(number), pg_sys::FLOAT8OID) => number.into_datum(),
            (Self::Floats(numbers), pg_sys::FLOAT8ARRAYOID) => {
                let dimensions = [numbers.len()];
                let image = ArrayImage::new(numbers, &dimensions, |number| !number.is_nan());
                require_room(image.bytes())?;
                // SAFETY: an f64 is a float8.
                Some(unsafe { image.write(pg_sys::FLOAT8OID) })
            }
            (Self::Shorts { elements, columns, null }, pg_sys::INT2ARRAYOID) => {
                let dimensions = [elements.len() / columns, columns];
                let image = ArrayImage::new(elements, &dimensions, |element| element != null);
                require_room(image.bytes())?;
                // SAFETY: an i16 is a smallint.
                Some(unsafe { image.write(pg_sys::INT2OID) })
            }
            (Self::Text(text), pg_sys::TEXTOID) => {
                let bytes = text::to_server(text);
                require_room(bytes.len())?;
                // A text is laid out as a bytea is.
                bytes.as_ref().into_datum()
            }
            (Self::Texts(texts), pg_sys::TEXTARRAYOID) => {
                texts.iter().cloned().map(SqlText).collect::<Vec<_>>().into_datum()
            }
            (Self::Bytes(bytes), pg_sys::BYTEAOID) => {
                require_room(bytes.len())?;
                bytes.into_datum()
            }
            (Self::Printed(text), _) => Some(parse(text, target.oid)),
            (Self::Binary(bytes), _) => {
                require_room(bytes.len())?;
                Some(receive(bytes, target))
            }
            _ => panic!("a value does not match the declared type {:?}", target.oid),
        })
    }
}

#[inline]
fn require_room(bytes: usize) -> Result<()> {
    if bytes <= LONGEST_VALUE {
        return Ok(());
    }
    Kind::Limit.fail(format!("a value of {bytes} bytes passes PostgreSQL's limit of 1 GB"), "Ask for less at a time.")
}

fn parse(text: &str, target: Oid) -> Datum {
    let mut input = pg_sys::InvalidOid;
    let mut parameter = pg_sys::InvalidOid;
    // SAFETY: the type's own input function checks the text.
    unsafe {
        pg_sys::getTypeInputInfo(target, &raw mut input, &raw mut parameter);
        pg_sys::OidInputFunctionCall(input, text::to_c(text).as_ptr().cast_mut(), parameter, -1)
    }
}

fn receive(bytes: &[u8], target: &TypeInfo) -> Datum {
    let receive = target.binary_function.expect("the type has a binary form");
    let mut terminated = [bytes, &[0]].concat();
    let len = bytes.len() as i32;
    let mut buffer = pg_sys::StringInfoData { data: terminated.as_mut_ptr().cast(), len, maxlen: len + 1, cursor: 0 };
    // SAFETY: the type's own receive function checks the bytes and copies them.
    unsafe { pg_sys::ReceiveFunctionCall(receive.as_ptr(), &raw mut buffer, target.oid, -1) }
}
