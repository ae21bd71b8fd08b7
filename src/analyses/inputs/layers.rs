//! The layers of the landscape that options name.

use crate::analyses::host::{Host, Input};
use crate::analyses::options::values::SurfaceName;
use crate::analyses::options::{options, without_effect};
use crate::data::layers::gridded::{Gridded, Reading, Values};
use crate::data::layers::{Frame, Layer};
use crate::geometry::coordinates::Crs;
use crate::geometry::pixels::Pixels;
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::job::Job;

/// Each layer is a fit or two more, and no study tells so many apart.
const MOST_LAYERS: usize = 30;

options! {
    pub struct LayerOptions for "the layers" {
        /// The layers of the landscape: rasters, or lines, polygons or points. Each is named for its file or table.
        layers: Option<Vec<SurfaceName>>,
        /// The fields that hold the features' classes or numbers, each as layer.field. Without one, a layer tells only
        /// where its features are.
        fields: Option<Vec<String>>,
        /// The layers whose numbers are classes. By default those are the ones with at most 20 whole values.
        classes: Option<Vec<String>>,
        /// The layers whose numbers are continuous, however few they are.
        continuous: Option<Vec<String>>,
        /// The classes to compare the others with, each as layer=class. By default that is a layer's commonest.
        reference_classes: Option<Vec<String>>,
    }
}

fn listed(option: &Option<Vec<String>>) -> &[String] {
    option.as_deref().unwrap_or_default()
}

/// Returns what follows the layer's name and the sign.
fn after<'a>(entry: &'a str, layer: &str, sign: char) -> Option<&'a str> {
    entry.strip_prefix(layer)?.strip_prefix(sign).map(str::trim)
}

/// Refuses an entry of an option that belongs to no layer. `form` shows how to write one.
pub fn require_known(
    option: &str,
    entries: &[String],
    names: &[String],
    form: &str,
    fits: impl Fn(&str, &str) -> bool,
) -> Result<()> {
    match entries.iter().find(|entry| !names.iter().any(|name| fits(entry, name))) {
        None => Ok(()),
        Some(entry) => Kind::BadArgument.fail(
            format!("\"{}\" in {option} names no layer", excerpt(entry)),
            format!(
                "Write each as {form}. The layers are {}.",
                Vec::from_iter(names.iter().map(|name| excerpt(name))).join(", ")
            ),
        ),
    }
}

/// Opens the tables of one option.
pub fn open<'a>(host: &'a dyn Host, option: &'static str, names: &[SurfaceName]) -> Result<Vec<Box<dyn Input + 'a>>> {
    if names.len() > MOST_LAYERS {
        return Kind::Limit.fail(
            format!("{option} has {} layers, more than {MOST_LAYERS}", names.len()),
            "Choose the few that you have a hypothesis for.",
        );
    }
    let tables: Vec<_> = names.iter().map(|name| host.table(option, name)).collect::<Result<_>>()?;
    let names: Vec<String> = tables.iter().map(|table| table.layer_name()).collect();
    match (1..names.len()).find(|&at| names[..at].contains(&names[at])) {
        Some(at) => Kind::Duplicate.fail(
            format!("two layers are called {}", excerpt(&names[at])),
            "Pass each once, and rename one if they differ.",
        ),
        None => Ok(tables),
    }
}

impl LayerOptions {
    pub fn given(&self) -> &[SurfaceName] {
        self.layers.as_deref().unwrap_or_default()
    }

    /// Refuses the options that only describe layers.
    pub fn require_unused(&self, circumstance: &str) -> Result<()> {
        let Self { fields, classes, continuous, reference_classes, .. } = self;
        let options = [
            ("fields", fields),
            ("classes", classes),
            ("continuous", continuous),
            ("reference_classes", reference_classes),
        ];
        options
            .into_iter()
            .find(|(_, value)| value.is_some())
            .map_or(Ok(()), |(name, _)| without_effect(name, circumstance))
    }

    /// `crs` is that of the samples and of the frame.
    pub fn read(&self, tables: &[Box<dyn Input + '_>], frame: &Frame, crs: &Crs) -> Result<Vec<Layer>> {
        let names: Vec<String> = tables.iter().map(|table| table.layer_name()).collect();
        require_known("fields", listed(&self.fields), &names, "layer.field", |entry, name| {
            after(entry, name, '.').is_some()
        })?;
        require_known("classes", listed(&self.classes), &names, "a layer's name", |entry, name| entry == name)?;
        require_known("continuous", listed(&self.continuous), &names, "a layer's name", |entry, name| entry == name)?;
        let references = listed(&self.reference_classes);
        require_known("reference_classes", references, &names, "layer=class", |entry, name| {
            after(entry, name, '=').is_some()
        })?;
        for name in &names {
            let count = |option, sign| listed(option).iter().filter(|entry| after(entry, name, sign).is_some()).count();
            let is_both = listed(&self.classes).contains(name) && listed(&self.continuous).contains(name);
            if is_both || count(&self.fields, '.') > 1 || count(&self.reference_classes, '=') > 1 {
                let message = format!("the options say two different things of the layer {}", excerpt(name));
                return Kind::BadArgument.fail(
                    message,
                    "Give it one field and one reference class, and name it in classes or in continuous.",
                );
            }
        }
        let field_of = |name: &str| listed(&self.fields).iter().find_map(|entry| after(entry, name, '.'));
        tables.iter().zip(&names).map(|(table, name)| table.layer(frame, crs, field_of(name))).collect()
    }

    pub fn reference_of(&self, layer: &str) -> Option<&str> {
        listed(&self.reference_classes).iter().find_map(|entry| after(entry, layer, '='))
    }

    pub fn gridded(&self, job: &Job, layer: &Layer, grid: &Pixels) -> Result<Gridded> {
        job.begin("laying the layers on one grid", 0);
        let name = excerpt(&layer.name);
        let reading = match [&self.classes, &self.continuous].map(|option| listed(option).contains(&layer.name)) {
            [true, _] => Reading::Classes,
            [_, true] => Reading::Continuous,
            _ => Reading::Guessed,
        };
        let gridded =
            Gridded::new(job, layer, grid, reading).map_err(|error| error.within(&format!("the layer {name}")))?;
        let is_numbered = |(class, _): &(String, Vec<f64>)| class.parse::<f64>().is_ok();
        if let (Reading::Guessed, Values::Classes(classes)) = (reading, &gridded.values)
            && classes.iter().filter(|class| is_numbered(class)).count() > 2
        {
            job.notice(format!(
                "the whole numbers of the layer {name} are taken for classes; the option continuous says otherwise"
            ));
        }
        Ok(gridded)
    }
}
