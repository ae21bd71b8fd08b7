//! Options are declared once, as the fields of a struct, each with its default and its help. Reading them from JSON,
//! recording them in a summary, `mapi_options`, the command's flags and QGIS's forms all follow from that.

pub mod values;

use crate::runtime::error::{Kind, Result, excerpt};
use serde::Serialize;
use serde_json::{Map, Value};

pub type Given = Map<String, Value>;

#[derive(Clone, Debug, Serialize)]
pub struct Declared {
    pub name: &'static str,
    /// The heading under which the command's help lists it.
    pub group: &'static str,
    #[serde(rename = "type")]
    pub type_name: &'static str,
    /// It is null where the option is off, or the analysis chooses a value.
    pub default: Value,
    pub description: String,
}

/// `options!` implements this.
pub trait Options: Default {
    fn declared() -> Vec<Declared>;

    /// Returns whether there is an option of that name.
    fn set(&mut self, name: &str, value: &Value) -> Result<bool>;

    fn record(&self, parameters: &mut Given);

    /// Refuses a name that is no option of the `owner`. A null leaves the default.
    fn parse(owner: &str, given: &Given) -> Result<Self> {
        require_known(owner, given, &Self::declared())?;
        Self::recall(given)
    }

    /// Reads back what `record` wrote, among other keys.
    fn recall(parameters: &Given) -> Result<Self> {
        let mut options = Self::default();
        parameters.iter().try_for_each(|(name, value)| options.set(name, value).map(drop))?;
        Ok(options)
    }

    fn recorded(&self) -> Given {
        let mut parameters = Given::new();
        self.record(&mut parameters);
        parameters
    }
}

/// Defines a struct of options. A field's doc comment is its help, and a field without a default is `None` or false.
/// The groups after `with` are other such structs, whose options count as this one's own. A field named for a
/// keyword is written as in `r#where`.
macro_rules! options {
    (
        $(#[$doc:meta])*
        pub struct $name:ident for $group:literal {
            $($(#[doc = $help:literal])+ $field:ident: $type:ty $(= $default:expr)?,)*
        }
        $(with { $($member:ident: $member_type:ty,)+ })?
    ) => {
        $(#[$doc])*
        pub struct $name {
            $($(#[doc = $help])+ pub $field: $type,)*
            $($(pub $member: $member_type,)+)?
        }

        impl Default for $name {
            fn default() -> Self {
                Self {
                    $($field: $crate::analyses::options::options!(@default $($default)?),)*
                    $($($member: Default::default(),)+)?
                }
            }
        }

        impl $crate::analyses::options::Options for $name {
            fn declared() -> Vec<$crate::analyses::options::Declared> {
                use $crate::analyses::options::values::OptionValue;
                let defaults = Self::default();
                let own = vec![$($crate::analyses::options::Declared {
                    name: stringify!($field).trim_start_matches("r#"),
                    group: $group,
                    type_name: <$type>::TYPE_NAME,
                    default: defaults.$field.to_json(),
                    description: concat!($($help),+).trim().into(),
                },)*];
                [own, $($(<$member_type>::declared(),)+)?].concat()
            }

            fn set(&mut self, name: &str, value: &serde_json::Value) -> $crate::runtime::error::Result<bool> {
                match name {
                    $(_ if name == stringify!($field).trim_start_matches("r#") => {
                        if !value.is_null() {
                            self.$field = $crate::analyses::options::values::parse(name, value)?;
                        }
                        Ok(true)
                    })*
                    _ => Ok(false $($(|| self.$member.set(name, value)?)+)?),
                }
            }

            fn record(&self, parameters: &mut $crate::analyses::options::Given) {
                use $crate::analyses::options::values::OptionValue;
                $(parameters.insert(stringify!($field).trim_start_matches("r#").into(), self.$field.to_json());)*
                $($(self.$member.record(parameters);)+)?
            }
        }
    };
    (@default) => { Default::default() };
    (@default $default:expr) => { $default };
}
pub(crate) use options;

/// Two sets of options, read as one.
impl<A: Options, B: Options> Options for (A, B) {
    fn declared() -> Vec<Declared> {
        [A::declared(), B::declared()].concat()
    }

    fn set(&mut self, name: &str, value: &Value) -> Result<bool> {
        Ok(self.0.set(name, value)? || self.1.set(name, value)?)
    }

    fn record(&self, parameters: &mut Given) {
        self.0.record(parameters);
        self.1.record(parameters);
    }
}

/// Returns words on the name that is most like a misspelt one, to follow a message. They are empty if none is like it.
pub fn nearest<'a>(given: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    /// Each of the two measures reaches 1. A slip of a letter or two scores over 1.5, and unrelated names under 1.
    const LEAST_LIKENESS: f64 = 1.2;
    // The excerpt bounds the cost for a name of any length.
    let given = excerpt(given).to_lowercase();
    let likeness =
        |name: &str| strsim::normalized_damerau_levenshtein(&given, name) + strsim::jaro_winkler(&given, name);
    let best = names.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    best.filter(|name| likeness(name) >= LEAST_LIKENESS)
        .map_or(String::new(), |name| format!("; the nearest is {name}"))
}

/// Refuses a name that is none of the `owner`'s options.
pub fn require_known(owner: &str, given: &Given, declared: &[Declared]) -> Result<()> {
    let names: Vec<&str> = declared.iter().map(|option| option.name).collect();
    let Some(name) = given.keys().find(|name| !names.contains(&name.as_str())) else { return Ok(()) };
    Kind::BadArgument.fail(
        format!("{owner} has no option \"{}\"{}", excerpt(name), nearest(name, names.iter().copied())),
        format!("Its options are {}.", names.join(", ")),
    )
}

/// Refuses an option that the other options leave nothing to do.
pub fn without_effect<T>(option: &str, circumstance: &str) -> Result<T> {
    Kind::BadArgument.fail(format!("{option} has no effect {circumstance}"), format!("Leave out {option}."))
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    options! {
        pub struct Test for "the test" {
            /// The level of
            /// significance.
            alpha: f64 = 0.05,
            /// The number of permutations.
            n_permutations: i32 = 1000,
        }
    }

    options! {
        pub struct Whole for "the whole" {
            /// The limits.
            breaks: Option<Vec<f64>>,
        }
        with { test: Test, }
    }

    fn parse(given: Value) -> Result<Whole> {
        Whole::parse("it", given.as_object().unwrap())
    }

    #[test]
    fn what_is_left_out_or_null_keeps_its_default() {
        let options = parse(json!({ "n_permutations": 9, "alpha": null })).unwrap();
        assert_eq!(Value::from(options.recorded()), json!({ "breaks": null, "alpha": 0.05, "n_permutations": 9 }));
    }

    #[test]
    fn the_declaration_has_the_type_the_default_and_the_help() {
        let alpha = serde_json::to_value(&Whole::declared()[1]).unwrap();
        let description = "The level of significance.";
        let wanted = json!({ "name": "alpha", "group": "the test", "type": "number", "default": 0.05, "description": description });
        assert_eq!(alpha, wanted);
    }

    #[test]
    fn an_unknown_option_is_told_the_nearest() {
        for (given, meant) in [("permutations", "n_permutations"), ("Alpah", "alpha"), ("break", "breaks")] {
            let error = parse(json!({ given: null })).err().unwrap();
            assert!(error.message.ends_with(&format!("the nearest is {meant}")), "{error}");
        }
        assert!(parse(json!({ "coast": null })).err().unwrap().message.ends_with("\"coast\""));
    }
}
