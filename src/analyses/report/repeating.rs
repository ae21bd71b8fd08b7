//! The SQL that repeats a run.

use crate::analyses::Entry;
use crate::analyses::options::Given;
use crate::analyses::record::Record;
use serde_json::Value;

fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// It writes its tables under another name, and so leaves those of the run as they are.
pub fn in_sql(entry: &Entry, record: &Record) -> String {
    let parameters = &record.parameters;
    let mut options = Given::new();
    for option in (entry.options)().into_iter().filter(|option| option.name != "overwrite") {
        let value = match (option.name, parameters.get(option.name)) {
            ("seed", _) => record.seed.into(),
            // A summary only describes a geometry, whose vertices would swamp the rest.
            (name, Some(Value::Object(area))) => area.get("table").cloned().unwrap_or(format!("your_{name}").into()),
            (_, value) => value.cloned().unwrap_or_default(),
        };
        let is_usual =
            value == option.default || value.as_f64().is_some_and(|own| option.default.as_f64() == Some(own));
        if !value.is_null() && !is_usual {
            options.insert(option.name.into(), value);
        }
    }
    let table =
        |keys: &[&str]| keys.iter().find_map(|&key| parameters.get(key)?.as_str()).map_or("NULL".into(), literal);
    let arguments = [
        literal(entry.about.name),
        table(&["samples"]),
        table(&["data", "metric"]),
        literal("again"),
        literal(&Value::Object(options).to_string()),
    ];
    format!("SELECT mapi_run({});", arguments.join(", "))
}
