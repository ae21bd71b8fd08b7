//! A layer as the columns of a regression: one if it is continuous, and one for each class but the reference.

use super::gridded::{Gridded, Values};
use crate::maths::statistics::Moments;
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::job::Job;

/// A class has to touch as many cells as this share of the grid's side, which a short stretch of road does.
const LEAST_SHARE_OF_SIDE: f64 = 0.25;

#[derive(Clone)]
pub enum Meaning {
    Number,
    Presence,
    Class { name: String, reference: String },
}

pub struct Column {
    pub term: String,
    pub meaning: Meaning,
    pub values: Vec<f64>,
}

impl Gridded {
    /// `pick` takes a map of the grid, and returns the values of the cells that count. The reference is the commonest
    /// class, unless one is named.
    pub fn columns(
        &self,
        job: &Job,
        reference: Option<&str>,
        pick: impl Fn(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Vec<Column>> {
        let name = excerpt(&self.name);
        let whole = |meaning: Meaning, values: &[f64]| match reference {
            Some(_) => Kind::BadArgument.fail(
                format!("reference_classes names the layer {name}, which has no classes"),
                "Leave it out, or name the layer in classes.",
            ),
            None => Ok(vec![Column { term: self.name.clone(), meaning, values: pick(values)? }]),
        };
        let columns = match &self.values {
            Values::Numbers(values) => whole(Meaning::Number, values)?,
            Values::Presence(shares) => whole(Meaning::Presence, shares)?,
            Values::Classes(classes) => {
                let picked =
                    classes.iter().map(|(class, shares)| Ok((class.as_str(), pick(shares)?))).collect::<Result<_>>()?;
                self.against_reference(job, picked, reference)?
            }
        };
        let varies = |column: &Column| {
            Moments::of(column.values.iter().copied()).varies()
                && column.values.iter().any(|&value| value != column.values[0])
        };
        if columns.is_empty() || !columns.iter().all(varies) {
            return Kind::BadData.fail(
                format!("the layer {name} is constant over the study area"),
                "It can explain nothing, so leave it out. If it only marks where the organism lives, pass it as habitat.",
            );
        }
        Ok(columns)
    }

    fn against_reference(
        &self,
        job: &Job,
        mut classes: Vec<(&str, Vec<f64>)>,
        reference: Option<&str>,
    ) -> Result<Vec<Column>> {
        let touched = |shares: &[f64]| shares.iter().filter(|&&share| share > 0.0).count();
        let listed =
            |classes: &[(&str, Vec<f64>)]| Vec::from_iter(classes.iter().map(|(class, _)| excerpt(class))).join(", ");
        classes.retain(|(_, shares)| touched(shares) > 0);
        let total = |at: &usize| classes[*at].1.iter().sum::<f64>();
        let position = match reference {
            None => (0..classes.len()).rev().max_by(|a, b| total(a).total_cmp(&total(b))),
            Some(wanted) => Some(classes.iter().position(|(class, _)| *class == wanted).ok_or_else(|| {
                let message =
                    format!("the layer {} has no class {} in the study area", excerpt(&self.name), excerpt(wanted));
                Kind::BadArgument.error(message, format!("Its classes are {}.", listed(&classes)))
            })?),
        };
        let Some((reference, _)) = position.map(|at| classes.remove(at)) else { return Ok(Vec::new()) };
        let (rare, kept): (Vec<_>, Vec<_>) = classes
            .into_iter()
            .partition(|(_, shares)| (touched(shares) as f64) < LEAST_SHARE_OF_SIDE * (shares.len() as f64).sqrt());
        if !rare.is_empty() {
            let (layer, reference) = (excerpt(&self.name), excerpt(reference));
            job.notice(format!(
                "classes of {layer} that are too rare to judge count as {reference} ({}): {}",
                rare.len(),
                listed(&rare)
            ));
            job.adjusted(format!("The rare classes {} of {layer} were counted as {reference}.", listed(&rare)));
        }
        let column = |(class, values): (&str, Vec<f64>)| Column {
            term: format!("{}={class}", self.name),
            meaning: Meaning::Class { name: class.into(), reference: reference.into() },
            values,
        };
        Ok(kept.into_iter().map(column).collect())
    }
}
