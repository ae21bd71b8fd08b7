//! The types that an option can have, and how each is written in JSON.

use crate::geometry::stored::StoredGeometry;
use crate::runtime::error::{Kind, Result, excerpt};
use geo::CoordsIter;
use serde_json::{Value, json};

pub trait OptionValue: Sized {
    /// As `mapi_options` lists it.
    const TYPE_NAME: &'static str;
    /// It completes "The option must be ...".
    const EXPECTED: &'static str;

    /// `None` if the value is of another type.
    fn from_json(value: &Value) -> Option<Self>;
    fn to_json(&self) -> Value;
}

pub fn parse<T: OptionValue>(name: &str, value: &Value) -> Result<T> {
    T::from_json(value).ok_or_else(|| {
        Kind::BadArgument.error(
            format!("{name} must be {}, not {}", T::EXPECTED, excerpt(&value.to_string())),
            format!("Pass a value for {name} that is {}.", T::EXPECTED),
        )
    })
}

impl<T: OptionValue> OptionValue for Option<T> {
    const TYPE_NAME: &'static str = T::TYPE_NAME;
    const EXPECTED: &'static str = T::EXPECTED;

    fn from_json(value: &Value) -> Option<Self> {
        T::from_json(value).map(Some)
    }

    fn to_json(&self) -> Value {
        self.as_ref().map_or(Value::Null, T::to_json)
    }
}

impl OptionValue for bool {
    const TYPE_NAME: &'static str = "boolean";
    const EXPECTED: &'static str = "true or false";

    fn from_json(value: &Value) -> Option<Self> {
        // Programs in R and Python have always been able to say 0 and 1, or any of PostgreSQL's words.
        match value {
            Value::String(word) => match word.trim().to_lowercase().as_str() {
                "true" | "t" | "yes" | "y" | "on" | "1" => Some(true),
                "false" | "f" | "no" | "n" | "off" | "0" => Some(false),
                _ => None,
            },
            Value::Number(_) => value.as_f64().filter(|number| [0.0, 1.0].contains(number)).map(|number| number == 1.0),
            _ => value.as_bool(),
        }
    }

    fn to_json(&self) -> Value {
        (*self).into()
    }
}

/// JSON has no infinite numbers, so a number may also be text, spelled as PostgreSQL spells it.
impl OptionValue for f64 {
    const TYPE_NAME: &'static str = "number";
    const EXPECTED: &'static str = "a number";

    fn from_json(value: &Value) -> Option<Self> {
        value.as_f64().or_else(|| value.as_str()?.trim().parse().ok())
    }

    fn to_json(&self) -> Value {
        match *self {
            Self::INFINITY => "Infinity".into(),
            Self::NEG_INFINITY => "-Infinity".into(),
            number => number.into(),
        }
    }
}

/// R and QGIS write whole numbers as 1000.0 or 1e3, so those count too.
impl OptionValue for i64 {
    const TYPE_NAME: &'static str = "integer";
    const EXPECTED: &'static str = "a whole number";

    fn from_json(value: &Value) -> Option<Self> {
        /// Up to 2^53, a double holds every whole number.
        const EXACT: f64 = (1_i64 << 53) as f64;
        let of_double = || f64::from_json(value).filter(|number| number.fract() == 0.0 && number.abs() <= EXACT);
        value
            .as_i64()
            .or_else(|| value.as_str()?.trim().parse().ok())
            .or_else(|| of_double().map(|whole| whole as Self))
    }

    fn to_json(&self) -> Value {
        (*self).into()
    }
}

impl OptionValue for i32 {
    const TYPE_NAME: &'static str = i64::TYPE_NAME;
    const EXPECTED: &'static str = "a whole number of at most 2147483647";

    fn from_json(value: &Value) -> Option<Self> {
        i64::from_json(value)?.try_into().ok()
    }

    fn to_json(&self) -> Value {
        (*self).into()
    }
}

/// A column may be named by its number, and a sample's id may be one.
impl OptionValue for String {
    const TYPE_NAME: &'static str = "text";
    const EXPECTED: &'static str = "text";

    fn from_json(value: &Value) -> Option<Self> {
        value.as_str().map(Self::from).or_else(|| value.is_number().then(|| value.to_string()))
    }

    fn to_json(&self) -> Value {
        self.as_str().into()
    }
}

/// A single value stands for a list of one, as it does in R.
fn elements(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter()
}

/// A null element is NaN.
impl OptionValue for Vec<f64> {
    const TYPE_NAME: &'static str = "numbers";
    const EXPECTED: &'static str = "a list of numbers";

    fn from_json(value: &Value) -> Option<Self> {
        elements(value).map(|each| if each.is_null() { Some(f64::NAN) } else { f64::from_json(each) }).collect()
    }

    fn to_json(&self) -> Value {
        self.iter().map(f64::to_json).collect()
    }
}

/// The elements are trimmed, as ids and names are.
impl OptionValue for Vec<String> {
    const TYPE_NAME: &'static str = "texts";
    const EXPECTED: &'static str = "a list of texts";

    fn from_json(value: &Value) -> Option<Self> {
        elements(value).map(|each| Some(String::from_json(each)?.trim().to_owned())).collect()
    }

    fn to_json(&self) -> Value {
        json!(self)
    }
}

/// A table or view in the database. Its type tells a client how to bring a user's file there.
#[derive(Clone, Debug)]
pub struct TableName<const HOLDS: u8 = { holds::ROWS }> {
    pub name: String,
    /// The database's own identifier, if the caller has looked the name up already.
    pub oid: Option<u32>,
}

/// What the table of a `TableName` holds.
pub mod holds {
    pub const ROWS: u8 = 0;
    pub const SHAPES: u8 = 1;
    pub const PAIRS: u8 = 2;
    pub const SURFACE: u8 = 3;
}

/// A table with a geometry.
pub type LayerName = TableName<{ holds::SHAPES }>;
/// A layer of the landscape, which is a table with the tiles of a raster or with geometries.
pub type SurfaceName = TableName<{ holds::SURFACE }>;
/// A table with a value for each pair of samples.
pub type PairsName = TableName<{ holds::PAIRS }>;

impl<const HOLDS: u8> OptionValue for TableName<HOLDS> {
    const TYPE_NAME: &'static str = match HOLDS {
        holds::SHAPES => "layer",
        holds::PAIRS => "pairs",
        holds::SURFACE => "surface",
        _ => "table",
    };
    const EXPECTED: &'static str = "the name of a table or view";

    fn from_json(value: &Value) -> Option<Self> {
        value.as_str().map(|name| Self { name: name.into(), oid: None })
    }

    fn to_json(&self) -> Value {
        self.name.as_str().into()
    }
}

impl<const HOLDS: u8> OptionValue for Vec<TableName<HOLDS>> {
    const TYPE_NAME: &'static str = if HOLDS == holds::SURFACE { "surfaces" } else { "layers" };
    const EXPECTED: &'static str = "a list of the names of tables or views";

    fn from_json(value: &Value) -> Option<Self> {
        elements(value).map(TableName::from_json).collect()
    }

    fn to_json(&self) -> Value {
        self.iter().map(TableName::to_json).collect()
    }
}

/// Polygons, such as a habitat.
pub enum Area {
    /// It is WKT, hexadecimal WKB, GeoJSON, the name of a table, or a file of vertices as a `bytea` is written.
    Written(String),
    Read(StoredGeometry),
    /// The analysis has taken the outline. A summary only describes it, since its vertices would swamp the rest.
    Taken {
        srid: i32,
        vertices: Option<usize>,
        /// It is there if the option named a table.
        table: Option<String>,
    },
}

impl Area {
    pub fn description_of(stored: &StoredGeometry, table: Option<String>) -> Self {
        Self::Taken { srid: stored.srid, vertices: stored.geometry.as_ref().map(CoordsIter::coords_count), table }
    }

    /// Returns the name of a table, unless the text is a geometry or a file.
    pub fn table_in(written: &str) -> Option<&str> {
        /// The shortest geometry in hexadecimal WKB, an empty polygon, has this many digits.
        const FEWEST_HEX_DIGITS: usize = 18;
        let text = written.trim();
        let is_hex = text.len() >= FEWEST_HEX_DIGITS && text.bytes().all(|digit| digit.is_ascii_hexdigit());
        let is_wkt = !text.contains('"') && text.contains('(');
        (!(is_hex || is_wkt || text.starts_with(['{', '\\']))).then_some(text)
    }
}

impl OptionValue for Area {
    const TYPE_NAME: &'static str = "area";
    const EXPECTED: &'static str = "a geometry, or the name of a table of polygons";

    fn from_json(value: &Value) -> Option<Self> {
        match value {
            Value::String(text) => Some(Self::Written(text.clone())),
            Value::Object(_) => Some(Self::Written(value.to_string())),
            _ => None,
        }
    }

    fn to_json(&self) -> Value {
        match self {
            Self::Written(_) => json!({ "srid": null, "vertices": null }),
            Self::Read(stored) => Self::description_of(stored, None).to_json(),
            Self::Taken { srid, vertices, table: None } => json!({ "srid": srid, "vertices": vertices }),
            Self::Taken { srid, vertices, table } => json!({ "srid": srid, "vertices": vertices, "table": table }),
        }
    }
}

/// The bytes of a small file, written as PostgreSQL writes a `bytea`: `\x` and two hexadecimal digits for each.
pub struct FileBytes(pub Vec<u8>);

impl OptionValue for FileBytes {
    const TYPE_NAME: &'static str = "file";
    const EXPECTED: &'static str = "the bytes of a file, as in to_jsonb(bytea)";

    fn from_json(value: &Value) -> Option<Self> {
        hex::decode(value.as_str()?.strip_prefix("\\x")?).ok().map(Self)
    }

    /// A summary has only the file's size.
    fn to_json(&self) -> Value {
        json!({ "bytes": self.0.len() })
    }
}

/// Small files with their names, written as an object.
impl OptionValue for Vec<(String, FileBytes)> {
    const TYPE_NAME: &'static str = "files";
    const EXPECTED: &'static str = "an object with the bytes of each file under its name";

    fn from_json(value: &Value) -> Option<Self> {
        value.as_object()?.iter().map(|(name, bytes)| Some((name.clone(), FileBytes::from_json(bytes)?))).collect()
    }

    fn to_json(&self) -> Value {
        self.iter().map(|(name, _)| name.as_str()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_number_may_be_written_as_a_double_but_is_never_rounded() {
        let read = [json!(1e3), json!("7"), json!(2.5), json!(3e9), json!(true)].map(|value| i32::from_json(&value));
        assert_eq!(read, [Some(1000), Some(7), None, None, None]);
        assert_eq!(i64::from_json(&json!(i64::MAX)), Some(i64::MAX));
        assert_eq!(i64::from_json(&json!(1e19)), None);
    }

    #[test]
    fn infinity_comes_back_from_its_record() {
        assert_eq!(f64::from_json(&f64::INFINITY.to_json()), Some(f64::INFINITY));
    }

    #[test]
    fn one_value_is_a_list_of_one() {
        assert_eq!(Vec::<f64>::from_json(&json!(90)), Some(vec![90.0]));
        assert_eq!(Vec::<String>::from_json(&json!([" a", 1])), Some(vec!["a".into(), "1".into()]));
        assert_eq!(Vec::<String>::from_json(&json!(["a", null])), None);
    }
}
