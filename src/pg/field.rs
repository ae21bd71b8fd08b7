//! Reading a datum: an argument, or a column of a row.

use super::text;
use crate::error::{Kind, Result};
use crate::formats::number::parse_number;
use pgrx::pg_sys::{self, Datum, Oid};
use std::borrow::Cow;
use std::marker::PhantomData;

/// Valid while the row or call that it came from lasts.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    datum: Option<Datum>,
    /// The type, with domains resolved.
    pub base_type: Oid,
    lifetime: PhantomData<&'a ()>,
}

/// A `smallint[]` as PostgreSQL stores it.
pub struct ShortArray<'a> {
    pub dimensions: &'a [i32],
    /// One bit for each element, set where it is not NULL; absent if none is NULL.
    pub present: Option<&'a [u8]>,
    /// The elements that are not NULL.
    pub values: &'a [i16],
}

impl<'a> Field<'a> {
    pub const NULL: Self = Self { datum: None, base_type: pg_sys::TEXTOID, lifetime: PhantomData };

    /// # Safety
    /// Unless it is null, `datum` is a value of `base_type` that lives for `'a`.
    #[inline]
    pub unsafe fn new(datum: Datum, is_null: bool, base_type: Oid) -> Self {
        Self { datum: (!is_null).then_some(datum), base_type, lifetime: PhantomData }
    }

    pub fn is_null(self) -> bool {
        self.datum.is_none()
    }

    fn is_text(self) -> bool {
        matches!(self.base_type, pg_sys::TEXTOID | pg_sys::VARCHAROID | pg_sys::BPCHAROID)
    }

    /// The content of a `bytea`, or of a text in the database's encoding.
    #[inline]
    pub fn bytes(self) -> Option<&'a [u8]> {
        let mut stored: *mut pg_sys::varlena =
            self.datum.filter(|_| self.is_text() || self.base_type == pg_sys::BYTEAOID)?.cast_mut_ptr();
        // SAFETY: these types are varlenas, and an unpacked copy lives in the row's or call's memory.
        unsafe {
            if pgrx::varatt_is_1b_e(stored) || !(pgrx::varatt_is_1b(stored) || pgrx::varatt_is_4b_u(stored)) {
                stored = pg_sys::pg_detoast_datum_packed(stored);
            }
            Some(pgrx::varlena_to_byte_slice(stored))
        }
    }

    /// The value in its type's binary form, as a `bytea`.
    pub fn sent(self) -> Self {
        let (mut send, mut is_varlena) = (pg_sys::InvalidOid, false);
        // SAFETY: the type's own send function is given a value of it.
        let datum = self.datum.map(|datum| unsafe {
            pg_sys::getTypeBinaryOutputInfo(self.base_type, &raw mut send, &raw mut is_varlena);
            pg_sys::OidSendFunctionCall(send, datum).into()
        });
        Self { datum, base_type: pg_sys::BYTEAOID, lifetime: PhantomData }
    }

    /// The size of a `bytea` once unpacked, found without unpacking it.
    pub fn unpacked_size(self) -> usize {
        // SAFETY: a bytea is a varlena.
        self.datum
            .filter(|_| self.base_type == pg_sys::BYTEAOID)
            .map_or(0, |datum| unsafe { pg_sys::toast_raw_datum_size(datum) })
    }

    /// Any value as the text that PostgreSQL prints for it.
    #[inline]
    pub fn text(self) -> Option<Cow<'a, str>> {
        if self.is_text() {
            return self.bytes().map(text::from_server);
        }
        if let Some(whole) = self.integer() {
            return Some(Cow::Owned(itoa::Buffer::new().format(whole).to_owned()));
        }
        let datum = self.datum?;
        let (mut output, mut is_varlena) = (pg_sys::InvalidOid, false);
        // SAFETY: the type's own output function is given a value of it.
        unsafe {
            pg_sys::getTypeOutputInfo(self.base_type, &raw mut output, &raw mut is_varlena);
            Some(Cow::Owned(text::from_c(pg_sys::OidOutputFunctionCall(output, datum))))
        }
    }

    pub fn string(self) -> String {
        self.text().unwrap_or_default().into_owned()
    }

    /// An id: trimmed text, empty for NULL.
    pub fn id(self) -> String {
        self.text().unwrap_or_default().trim().to_owned()
    }

    /// Calls `look_up` with the id's bytes where that needs no copy, conversion or trimming.
    #[inline]
    pub fn with_plain_id<T>(self, look_up: impl FnOnce(&[u8]) -> T) -> Option<T> {
        if self.is_text() {
            return self.bytes().filter(|bytes| bytes.is_ascii()).map(look_up);
        }
        self.integer().map(|whole| look_up(itoa::Buffer::new().format(whole).as_bytes()))
    }

    #[inline]
    pub fn integer(self) -> Option<i64> {
        let bits = self.datum?.value();
        match self.base_type {
            pg_sys::INT2OID => Some((bits as i16).into()),
            pg_sys::INT4OID => Some((bits as i32).into()),
            pg_sys::INT8OID => Some(bits as i64),
            pg_sys::OIDOID | pg_sys::REGCLASSOID => Some((bits as u32).into()),
            _ => None,
        }
    }

    pub fn is_true(self) -> bool {
        self.base_type == pg_sys::BOOLOID && self.datum.is_some_and(|datum| datum.value() as u8 != 0)
    }

    /// The value as a number, NaN if it is missing; `None` for text that is not a number.
    #[inline]
    pub fn number(self) -> Option<f64> {
        let Some(datum) = self.datum else { return Some(f64::NAN) };
        match self.base_type {
            pg_sys::FLOAT8OID => Some(f64::from_bits(datum.value() as u64)),
            pg_sys::FLOAT4OID => Some(f32::from_bits(datum.value() as u32).into()),
            pg_sys::BOOLOID => Some(self.is_true().into()),
            _ => self.integer().map(|whole| whole as f64).or_else(|| parse_number(&self.text()?)),
        }
    }

    /// The same, with an error that names the column.
    pub fn number_in(self, column: &str) -> Result<f64> {
        self.number().ok_or_else(|| {
            Kind::BadNumber.error(
                format!("\"{}\" in column \"{column}\" is not a number", crate::error::excerpt(&self.string())),
                "Write numbers with a decimal point and no unit, and missing ones as NULL or NA.",
            )
        })
    }

    /// The elements of an array, in storage order; none for NULL.
    pub fn elements(self) -> Vec<Field<'a>> {
        let Some(array) = self.array() else { return Vec::new() };
        let (mut size, mut by_value, mut alignment) = (0, false, 0);
        let (mut datums, mut nulls, mut count) = (std::ptr::null_mut(), std::ptr::null_mut(), 0);
        // SAFETY: an unpacked array is taken apart with its own element type's layout.
        unsafe {
            let element = (*array).elemtype;
            pg_sys::get_typlenbyvalalign(element, &raw mut size, &raw mut by_value, &raw mut alignment);
            pg_sys::deconstruct_array(
                array,
                element,
                size.into(),
                by_value,
                alignment,
                &raw mut datums,
                &raw mut nulls,
                &raw mut count,
            );
            (0..count as usize).map(|at| Field::new(*datums.add(at), *nulls.add(at), element)).collect()
        }
    }

    /// A `smallint[]` in place: genotypes are too many to take apart one by one.
    pub fn short_array(self) -> Option<ShortArray<'a>> {
        let array = Some(self).filter(|field| field.base_type == pg_sys::INT2ARRAYOID)?.array()?;
        // SAFETY: follows the layout of array.h: header, dimensions, lower bounds, bitmap, data.
        unsafe {
            let (rank, start) = ((*array).ndim as usize, array.cast::<u8>());
            let dimensions = std::slice::from_raw_parts(array.add(1).cast::<i32>(), rank);
            let count = if rank == 0 { 0 } else { dimensions.iter().map(|&length| length as usize).product::<usize>() };
            let header = size_of::<pg_sys::ArrayType>() + 8 * rank;
            let present =
                ((*array).dataoffset != 0).then(|| std::slice::from_raw_parts(start.add(header), count.div_ceil(8)));
            let offset = header.max((*array).dataoffset as usize);
            let stored = (pgrx::varsize_4b(array.cast()) - offset) / 2;
            Some(ShortArray {
                dimensions,
                present,
                values: std::slice::from_raw_parts(start.add(offset).cast(), stored),
            })
        }
    }

    fn array(self) -> Option<*mut pg_sys::ArrayType> {
        // SAFETY: a type with an element type is an array, and so a varlena.
        unsafe {
            let datum = self.datum.filter(|_| pg_sys::get_element_type(self.base_type) != pg_sys::InvalidOid)?;
            Some(pg_sys::pg_detoast_datum(datum.cast_mut_ptr()).cast())
        }
    }
}
