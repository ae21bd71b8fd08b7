//! The clients' help and forms and the manual's tables of options follow from the analyses' declarations. This holds
//! the files that carry them up to date; `make catalogue` writes them anew.

use super::{Listed, catalogue, options_of};
use crate::analyses::OfEvery;
use crate::analyses::about::Reads;
use crate::analyses::options::{Declared, Options};
use std::path::Path;

const INTRODUCTION: &str = "\
# Options

<!-- make catalogue writes this page from the options' declarations in src/analyses. -->

These are the options of [`mapi_run`](reference.md#mapi_run), which `mapi_options()` also lists. Python and R take them by
the same names, and the command with hyphens: `min_maf` is `--min-maf`. Lengths are in the units of the coordinates, or in
metres for longitude and latitude. [Types](reference.md#mapi_options) says how each is written in JSON.
";

fn in_words(reads: Reads) -> &'static str {
    match reads {
        Reads::Metric => "a value for each pair, or genotypes to compute a distance from",
        Reads::MetricOrNothing => "a value for each pair, or genotypes; or NULL if the cells hold the map",
        Reads::GenotypesOrMetric => "genotypes, or a value for each pair",
        Reads::GenotypesMetricOrNothing => "genotypes, or a value for each pair; or NULL if nothing is fitted",
        Reads::Genotypes => "genotypes",
        Reads::Everything => "genotypes, or a value for each pair",
        Reads::Sites => "NULL; the samples are the sites with their counts",
    }
}

fn table<'a>(options: impl IntoIterator<Item = &'a Declared>) -> String {
    let row = |option: &Declared| {
        let default = match &option.default {
            serde_json::Value::Null => String::new(),
            serde_json::Value::String(text) => format!("`{text}`"),
            other => format!("`{}`", other.as_f64().map_or(other.to_string(), |number| number.to_string())),
        };
        format!("| `{}` | {} | {default} | {} |\n", option.name, option.type_name, option.description)
    };
    format!(
        "| option | type | default | meaning |\n|---|---|---|---|\n{}",
        options.into_iter().map(row).collect::<String>()
    )
}

fn section(Listed { about, options, .. }: &Listed) -> String {
    let common: Vec<&str> = OfEvery::declared().iter().map(|option| option.name).collect();
    let tables: Vec<String> = about.tables.iter().map(|part| format!("`{}`", part.name)).collect();
    let figures: Vec<String> = about.figures.iter().map(|figure| format!("`{}`", figure.name)).collect();
    format!(
        "\n## {}\n\n{}\n\n- Data: {}.\n- Tables: {}.\n- Figures: {}.\n\n{}",
        about.name,
        about.help,
        in_words(about.reads),
        tables.join(", "),
        figures.join(", "),
        table(options.iter().filter(|option| !common.contains(&option.name)))
    )
}

fn manual_page() -> String {
    let listed = |name: &str| table(&options_of(name).unwrap().1);
    [
        format!("{INTRODUCTION}\n## Every analysis\n\n{}", table(&OfEvery::declared())),
        catalogue().analyses.iter().map(section).collect(),
        format!("\n## Figures and reports\n\nThese are for `mapi_draw` and `mapi_report`.\n\n{}", listed("report")),
        format!("\n## Reading files\n\nThese are for `mapi_load`.\n\n{}", listed("load")),
    ]
    .concat()
}

#[test]
fn the_generated_files_are_up_to_date() {
    let json = serde_json::to_string_pretty(&catalogue()).unwrap() + "\n";
    for (name, wanted) in [("clients/python/mapi/analyses.json", json), ("docs/options.md", manual_page())] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
        if std::env::var_os("MAPI_ACCEPT").is_some() {
            std::fs::write(&path, &wanted).unwrap();
        }
        assert!(std::fs::read_to_string(&path).unwrap() == wanted, "{name} is out of date; run make catalogue");
    }
}
