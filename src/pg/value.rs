//! Writing a datum: a result, a column of a row, or a query's parameter.

use super::{postgis, text};
use crate::error::{Kind, Result};
use crate::genetics::genotypes::MISSING;
use crate::geometry::Point;
use crate::geometry::grid::Cell;
use geo::{Geometry, MultiPolygon};
use pgrx::pg_sys::{self, Datum, Oid};

/// A varlena holds one gigabyte, its header included.
const LONGEST_VALUE: usize = (1 << 30) - 1024;

pub enum Value<'a> {
    Null,
    Integer(i64),
    /// NaN becomes NULL, here and in arrays.
    Float(f64),
    Floats(&'a [f64]),
    Text(&'a str),
    Texts(&'a [String]),
    /// Loci x ploidy.
    Alleles {
        alleles: &'a [i16],
        ploidy: usize,
    },
    Geometry(Geometry, i32),
}

impl Value<'_> {
    pub fn point(point: Point, srid: i32) -> Self {
        if point.is_nan() { Self::Null } else { Self::Geometry(geo::Point::new(point.x, point.y).into(), srid) }
    }

    /// A polygon where it has one part, unless `multipart`.
    pub fn polygons(outline: &MultiPolygon, srid: i32, multipart: bool) -> Self {
        match &outline.0[..] {
            [only] if !multipart => Self::Geometry(only.clone().into(), srid),
            _ => Self::Geometry(outline.clone().into(), srid),
        }
    }

    pub fn cell(cell: &Cell, srid: i32) -> Self {
        Self::polygons(&cell.outline, srid, cell.multipart)
    }

    /// The type that it has as a query's parameter; geometries travel as EWKB.
    pub fn natural_type(&self) -> Oid {
        match self {
            Self::Integer(_) => pg_sys::INT8OID,
            Self::Float(_) => pg_sys::FLOAT8OID,
            Self::Floats(_) => pg_sys::FLOAT8ARRAYOID,
            Self::Null | Self::Text(_) => pg_sys::TEXTOID,
            Self::Texts(_) => pg_sys::TEXTARRAYOID,
            Self::Geometry(..) => pg_sys::BYTEAOID,
            Self::Alleles { .. } => pg_sys::INT2ARRAYOID,
        }
    }

    /// A datum of the given type, in the current memory context; `None` is NULL.
    #[inline]
    pub fn to_datum(&self, target: Oid) -> Result<Option<Datum>> {
        let datum = match (self, target) {
            (Self::Null, _) => return Ok(None),
            (Self::Float(number), _) if number.is_nan() => return Ok(None),
            (Self::Float(number), pg_sys::FLOAT8OID) => Datum::from(number.to_bits()),
            (Self::Integer(whole), pg_sys::INT8OID) => Datum::from(*whole),
            (Self::Integer(whole), pg_sys::INT4OID) => {
                Datum::from(i32::try_from(*whole).expect("the count fits its column"))
            }
            (Self::Text(text), pg_sys::TEXTOID) => varlena(&text::to_server(text))?,
            (Self::Text(text), _) => parsed(text, target),
            (Self::Floats(numbers), pg_sys::FLOAT8ARRAYOID) => {
                array(numbers, &[numbers.len()], pg_sys::FLOAT8OID, |number| !number.is_nan())?
            }
            (Self::Alleles { alleles, ploidy }, pg_sys::INT2ARRAYOID) => {
                array(alleles, &[alleles.len() / ploidy, *ploidy], pg_sys::INT2OID, |allele| allele != MISSING)?
            }
            (Self::Texts(texts), pg_sys::TEXTARRAYOID) => text_array(texts)?,
            (Self::Geometry(geometry, srid), pg_sys::BYTEAOID) => varlena(&postgis::to_ewkb(geometry, *srid))?,
            (Self::Geometry(geometry, srid), _) => received(postgis::to_ewkb(geometry, *srid), target),
            _ => panic!("a value does not match the declared type {target:?}"),
        };
        Ok(Some(datum))
    }
}

macro_rules! integer_values {
    ($($integer:ty),+) => {$(
        impl From<$integer> for Value<'_> {
            fn from(whole: $integer) -> Self {
                Self::Integer(whole as i64)
            }
        }
    )+};
}
integer_values!(i32, i64, u32, u64, usize);

impl From<f64> for Value<'_> {
    fn from(number: f64) -> Self {
        Self::Float(number)
    }
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl<'a> From<&'a [f64]> for Value<'a> {
    fn from(numbers: &'a [f64]) -> Self {
        Self::Floats(numbers)
    }
}

impl<'a, T: Into<Value<'a>>> From<Option<T>> for Value<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// A varlena with room for `length` bytes after its header, and a pointer to them.
fn allocate(length: usize) -> Result<(Datum, *mut u8)> {
    if length > LONGEST_VALUE {
        return Kind::Limit
            .fail(format!("a value of {length} bytes passes PostgreSQL's limit of 1 GB"), "Ask for less at a time.");
    }
    // SAFETY: the header is set on a fresh allocation of that size.
    unsafe {
        let start = pg_sys::palloc(length + pg_sys::VARHDRSZ).cast::<u8>();
        pgrx::set_varsize_4b(start.cast(), (length + pg_sys::VARHDRSZ) as i32);
        Ok((start.into(), start.add(pg_sys::VARHDRSZ)))
    }
}

fn varlena(bytes: &[u8]) -> Result<Datum> {
    let (datum, content) = allocate(bytes.len())?;
    // SAFETY: there is room for exactly these bytes.
    unsafe { content.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    Ok(datum)
}

/// An array of fixed-size numbers, laid out as array.h describes without a datum for each.
fn array<T: Copy>(items: &[T], dimensions: &[usize], element: Oid, is_present: impl Fn(T) -> bool) -> Result<Datum> {
    let dimensions = if items.is_empty() { &[] } else { dimensions };
    let present = items.iter().filter(|&&item| is_present(item)).count();
    let bitmap = if present < items.len() { items.len().div_ceil(8) } else { 0 };
    let header = size_of::<pg_sys::ArrayType>() + 8 * dimensions.len();
    let offset = (header + bitmap).next_multiple_of(8);
    let (datum, content) = allocate(offset + present * size_of::<T>() - pg_sys::VARHDRSZ)?;
    // SAFETY: every write lies inside the allocation, whose start and `offset` are 8-byte aligned.
    unsafe {
        content.write_bytes(0, offset - pg_sys::VARHDRSZ);
        let (array, start) = (datum.cast_mut_ptr::<pg_sys::ArrayType>(), datum.cast_mut_ptr::<u8>());
        ((*array).ndim, (*array).elemtype) = (dimensions.len() as i32, element);
        (*array).dataoffset = if bitmap > 0 { offset as i32 } else { 0 };
        for (axis, &length) in dimensions.iter().enumerate() {
            array.add(1).cast::<i32>().add(axis).write(length as i32);
            array.add(1).cast::<i32>().add(dimensions.len() + axis).write(1);
        }
        for (byte, eight) in items.chunks(8).take(bitmap).enumerate() {
            start
                .add(header + byte)
                .write(eight.iter().rev().fold(0, |bits, &item| bits << 1 | u8::from(is_present(item))));
        }
        for (at, &item) in items.iter().filter(|&&item| is_present(item)).enumerate() {
            start.add(offset).cast::<T>().add(at).write(item);
        }
    }
    Ok(datum)
}

fn text_array(texts: &[String]) -> Result<Datum> {
    let mut datums: Vec<Datum> = texts.iter().map(|text| varlena(&text::to_server(text))).collect::<Result<_>>()?;
    // SAFETY: these are text datums, described with text's layout.
    Ok(unsafe {
        pg_sys::construct_array(datums.as_mut_ptr(), datums.len() as i32, pg_sys::TEXTOID, -1, false, b'i' as _)
    }
    .into())
}

fn parsed(text: &str, target: Oid) -> Datum {
    let (mut input, mut parameter) = (pg_sys::InvalidOid, pg_sys::InvalidOid);
    // SAFETY: the type's own input function checks the text.
    unsafe {
        pg_sys::getTypeInputInfo(target, &raw mut input, &raw mut parameter);
        pg_sys::OidInputFunctionCall(input, text::to_c(text).as_ptr().cast_mut(), parameter, -1)
    }
}

/// Goes through the type's binary input, which works wherever PostGIS is installed.
fn received(mut bytes: Vec<u8>, target: Oid) -> Datum {
    let length = bytes.len() as i32;
    bytes.push(0);
    let mut buffer =
        pg_sys::StringInfoData { data: bytes.as_mut_ptr().cast(), len: length, maxlen: length + 1, cursor: 0 };
    let (mut input, mut parameter) = (pg_sys::InvalidOid, pg_sys::InvalidOid);
    // SAFETY: the type's own receive function checks the bytes and copies them.
    unsafe {
        pg_sys::getTypeBinaryInputInfo(target, &raw mut input, &raw mut parameter);
        pg_sys::OidReceiveFunctionCall(input, &raw mut buffer, parameter, -1)
    }
}
