//! Fits the effects or takes them as given, and says what went amiss.

use super::data::Distances;
use super::design::Design;
use super::ground::Ground;
use super::options::OfLayers;
use super::summary::{FitSummary, Summary};
use crate::data::layers::gridded::Values;
use crate::methods::resistance::inference::Verdict;
use crate::methods::resistance::terms::{Role, Term};
use crate::methods::resistance::{self, Effect, Estimate, Flow, Plan};
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::job::Job;

/// With fewer sampled cells, the nuisance parameters and one effect fit any distances.
const FEWEST_CELLS: usize = 5;
const ADVISABLE_CELLS: usize = 15;

/// Solves the circuit for the given effects, or for a raster of resistances.
pub fn solve(job: &Job, ground: &Ground, options: &OfLayers) -> Result<(Summary, Flow)> {
    if ground.graph.terminals() < 2 {
        return Kind::BadData.fail("the samples all stand in one cell", "Pass a smaller cell_size.");
    }
    let Some(effects) = &options.1.effects else {
        let Values::Numbers(logarithms) = &ground.layers[0].1.values else {
            unreachable!("resistances are continuous")
        };
        let flow = resistance::given(
            job,
            &ground.graph,
            &[Term::new(Role::Conductance, 0, ground.graph.at_nodes(logarithms))],
            &[1.0],
        )?;
        return Ok((Summary::new(ground, Design::default(), &[], &[], None), flow));
    };
    let design = Design::new(job, ground, options)?;
    design.require_effects(effects)?;
    let flow = resistance::given(job, &ground.graph, &design.terms, effects)?;
    let effect = |&estimate: &f64| Effect { estimate, std_error: f64::NAN, verdict: Verdict::NONE, is_at_limit: false };
    Ok((Summary::new(ground, design, &Vec::from_iter(effects.iter().map(effect)), &[], None), flow))
}

pub fn fit(
    job: &Job,
    ground: &Ground,
    mut design: Design,
    distances: &Distances,
    plan: &Plan,
    of_genotypes: bool,
) -> Result<(Summary, Estimate)> {
    let cells = ground.graph.terminals();
    if cells < FEWEST_CELLS {
        return Kind::BadData.fail(
            format!("the samples stand in only {cells} cells, and a fit needs {FEWEST_CELLS}"),
            "Pass samples from more places, or a smaller cell_size.",
        );
    }
    if cells < ADVISABLE_CELLS {
        job.warn(
            format!("the samples stand in only {cells} cells, so only a very strong effect can show"),
            "Do not read the lack of an effect as evidence that there is none.",
        );
    }
    design.require_distinct(job, ground)?;
    let estimate = resistance::estimate(job, &ground.graph, std::mem::take(&mut design.terms), plan)?;
    if estimate.nuisance.slope == 0.0 {
        job.warn(
            "genetic distance does not rise with resistance, so no effect can be estimated",
            "Look at the analysis decay. Without isolation by distance, the layers have nothing to explain.",
        );
    } else if !estimate.has_converged {
        job.warn(
            "the search for the best effects has not converged",
            "The data say little of some term. Leave out layers, or join classes.",
        );
    }
    if plan.folds > 0 && estimate.models.iter().all(|model| model.predictions.is_empty()) {
        job.notice("the samples stand in too few cells for a cross-validation");
    }
    for (_, described) in estimate.effects.iter().zip(&design.described).filter(|(effect, _)| effect.is_at_limit) {
        job.warn(
            format!("the effect of {} is the largest that is tried", excerpt(&described.term)),
            "The data set it no limit, so read only its sign and its test.",
        );
    }
    let fit = FitSummary::new(distances, &estimate, of_genotypes);
    Ok((Summary::new(ground, design, &estimate.effects, &estimate.models, Some(fit)), estimate))
}
