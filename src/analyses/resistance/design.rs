//! The layers as the terms of the model, each with what it means.

use super::ground::Ground;
use super::options::OfLayers;
use crate::analyses::inputs::layers::require_known;
use crate::data::layers::columns::{Column, Meaning};
use crate::maths::statistics::{Moments, extremes};
use crate::methods::resistance::terms::{Role, Term, residuals};
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::job::Job;
use serde::{Deserialize, Serialize};

const MOST_TERMS: usize = 60;
/// A term needs this share of its variance for itself, and with less than the second its effect is poorly known.
const LEAST_OWN_SHARE: f64 = 1e-4;
const SMALL_OWN_SHARE: f64 = 0.1;

#[derive(Clone, Deserialize, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Sense {
    /// The term counts the layer from `origin`, in steps of `step`. Its values lie within `range`.
    Continuous {
        origin: f64,
        step: f64,
        range: [f64; 2],
    },
    /// It is the square of the term before it.
    Square,
    Presence,
    Class {
        class: String,
        reference: String,
    },
    /// It is the squared difference between two samples, in steps of `step`.
    Environment {
        step: f64,
    },
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Described {
    pub term: String,
    pub layer: String,
    #[serde(flatten)]
    pub sense: Sense,
}

#[derive(Default)]
pub struct Design {
    pub terms: Vec<Term>,
    pub described: Vec<Described>,
}

impl Design {
    pub fn new(job: &Job, ground: &Ground, (of_layers, options): &OfLayers) -> Result<Self> {
        let on_conductance = ground.layers.iter().filter(|(role, _)| *role == Role::Conductance);
        let names: Vec<String> = on_conductance.map(|(_, layer)| layer.name.clone()).collect();
        require_known("curved", options.curved(), &names, "the name of one of the layers", |entry, name| {
            entry == name
        })?;
        let mut design = Self::default();
        for (number, (role, layer)) in ground.layers.iter().enumerate() {
            let pick = |values: &[f64]| {
                job.claim((3 * size_of_val(values)) as f64, "the terms").map(|()| ground.graph.at_nodes(values))
            };
            let is_curved = *role == Role::Conductance && options.curved().contains(&layer.name);
            for Column { term, meaning, mut values } in layer.columns(job, of_layers.reference_of(&layer.name), pick)? {
                let range = extremes(values.iter().copied()).into();
                let moments = Moments::of(values.iter().copied());
                let is_scaled = matches!(meaning, Meaning::Number) && options.standardise;
                let (origin, step) = if is_scaled { (moments.mean, moments.deviation()) } else { (0.0, 1.0) };
                values.iter_mut().for_each(|value| *value = (*value - origin) / step);
                let (term, sense) = match meaning {
                    _ if *role == Role::Environment => (format!("difference in {term}"), Sense::Environment { step }),
                    Meaning::Number => (term, Sense::Continuous { origin, step, range }),
                    _ if is_curved => {
                        let message =
                            format!("the layer {} has classes, and so cannot be curved", excerpt(&layer.name));
                        return Kind::BadArgument
                            .fail(message, "Name it in continuous too, or leave it out of curved.");
                    }
                    Meaning::Presence => (term, Sense::Presence),
                    Meaning::Class { name, reference } => (term, Sense::Class { class: name, reference }),
                };
                let square = is_curved
                    .then(|| (format!("{term}^2"), Sense::Square, values.iter().map(|value| value * value).collect()));
                for (term, sense, values) in [(term, sense, values)].into_iter().chain(square) {
                    design.terms.push(Term::new(*role, number, values));
                    design.described.push(Described { term, layer: layer.name.clone(), sense });
                }
            }
        }
        Ok(design)
    }

    /// Refuses terms whose effects no data could tell apart.
    pub fn require_distinct(&self, job: &Job, ground: &Ground) -> Result<()> {
        if self.terms.len() > MOST_TERMS {
            return Kind::Limit.fail(
                format!("the layers make {} terms, more than {MOST_TERMS}", self.terms.len()),
                "Join classes, or leave out layers.",
            );
        }
        let seen = |term: &Term| match term.role {
            Role::Conductance => term.values.clone(),
            Role::Environment => ground.graph.sample_nodes().map(|node| term.values[node]).collect(),
        };
        let values: Vec<Vec<f64>> = self.terms.iter().map(seen).collect();
        for (at, term) in self.terms.iter().enumerate() {
            job.check()?;
            let earlier: Vec<usize> = (0..at).filter(|&other| self.terms[other].role == term.role).collect();
            let name = excerpt(&self.described[at].term);
            let moments = Moments::of(values[at].iter().copied());
            if values[at].iter().all(|&value| value == values[at][0]) {
                return Kind::BadData.fail(
                    format!("the term {name} is constant: all samples have the same value"),
                    "Leave its layer out of environment.",
                );
            }
            let left = residuals(&values[at], &Vec::from_iter(earlier.iter().map(|&other| &values[other][..])));
            let own_share = Moments::of(left.iter().copied()).squares / moments.squares;
            let others = Vec::from_iter(earlier.iter().map(|&other| excerpt(&self.described[other].term))).join(", ");
            if own_share < LEAST_OWN_SHARE {
                return Kind::BadData.fail(
                    format!("the term {name} is collinear with {others}"),
                    "Their effects cannot be told apart, so leave out one of the layers.",
                );
            }
            if own_share < SMALL_OWN_SHARE && !matches!(self.described[at].sense, Sense::Square) {
                job.warn(
                    format!("{:.0}% of the term {name} follows from {others}", 100.0 * (1.0 - own_share)),
                    "Each is tested beside the others, so neither may be significant although one matters. Try each alone.",
                );
            }
        }
        Ok(())
    }

    pub fn require_effects(&self, effects: &[f64]) -> Result<()> {
        if effects.len() == self.terms.len() {
            return Ok(());
        }
        let terms = Vec::from_iter(self.described.iter().map(|described| excerpt(&described.term))).join(", ");
        Kind::BadArgument.fail(
            format!("effects has {} numbers, but the layers make {} terms", effects.len(), self.terms.len()),
            format!("Give one for each of these, in this order: {terms}."),
        )
    }
}
