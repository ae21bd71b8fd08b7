//! The cautions of the areas: running the checks, and saying what each means and what to do next.

use crate::analyses::host::Host;
use crate::analyses::inputs::Inputs;
use crate::analyses::screening::{self, Screened};
use crate::data::study::Study;
use crate::data::study::samples::Sample;
use crate::methods::barriers::BarrierMap;
use crate::methods::barriers::cautions::{Caution, Typed, from_values};
use crate::methods::screen::flags::Flag;
use crate::runtime::error::Result;
use crate::runtime::job::Job;

/// One sample cannot sway a pooled site of more samples than this.
const LARGEST_SITE_SWAYED: usize = 10;

/// Returns those of each significant area, and warns of them.
pub fn check(host: &dyn Host, inputs: &Inputs, study: &Study, map: &BarrierMap) -> Result<Vec<Vec<Caution>>> {
    let mut cautions = host.compute(|job| from_values(job, study, map))?;
    let pooled = inputs.pooled();
    let from_genotypes = |job: &Job, screened: &Screened| {
        let Screened { genotypes, screen, sample_ids, .. } = screened;
        let sample_of = |id: &String| {
            let id = match pooled {
                Some(pooled) => &pooled.site_of(id)?.id,
                None => id,
            };
            study.samples.binary_search_by(|sample| sample.id.cmp(id)).ok()
        };
        let is_small = |sample: &Sample| pooled.is_none_or(|pooled| pooled.size_of(&sample.id) <= LARGEST_SITE_SWAYED);
        let is_swayed = study.samples.iter().map(is_small).collect();
        let members = sample_ids.iter().enumerate().filter_map(|(at, id)| Some([at, sample_of(id)?])).collect();
        Typed { genotypes, screen, ruler: &study.ruler(), members, is_swayed }.cautions(job, map)
    };
    if let Some(more) = screening::examine(host, inputs, from_genotypes)? {
        cautions.iter_mut().zip(more).for_each(|(own, more)| own.extend(more));
    }
    for caution in Caution::ALL {
        let ids: Vec<i32> =
            cautions.iter().zip(1..).filter(|(own, _)| own.contains(&caution)).map(|(_, id)| id).collect();
        if !ids.is_empty() {
            let Explanation { sign, may_be, next } = explain(caution);
            let message = format!("{} may be something else ({}): {sign}", areas_named(&ids), caution.name());
            host.job().warn(message, format!("{may_be} {next}"));
        }
    }
    Ok(cautions)
}

/// Returns words such as "areas 1 and 3".
pub fn areas_named(ids: &[i32]) -> String {
    match ids {
        [] => "no area".into(),
        [only] => format!("area {only}"),
        [first @ .., last] => {
            format!("areas {} and {last}", Vec::from_iter(first.iter().map(i32::to_string)).join(", "))
        }
    }
}

pub struct Explanation {
    /// This clause says what the check saw.
    pub sign: &'static str,
    pub may_be: &'static str,
    pub next: &'static str,
}

pub fn explain(caution: Caution) -> Explanation {
    let (sign, may_be, next) = match caution {
        Caution::Gradual => (
            "the samples change gradually across it, and not in one step",
            "Lineages that have met again do that, and so do a range expansion and a broad zone where few live or \
             move.",
            "Look at the principal components on the screening's map, and sample closer to the line on both sides.",
        ),
        Caution::ClineElsewhere => (
            "the samples change gradually across a stronger area of this map",
            "A range expansion or a contact shapes the whole map, and leaves lesser steps beside its main cline.",
            "Find out what the gradual area is first, and see whether this one stays when its region is analysed \
             alone.",
        ),
        Caution::MixedLineages => (
            "the samples fall into genetic groups that live among each other",
            "A second species, an inversion or a sex chromosome does that, and makes a barrier wherever one group is \
             commoner.",
            "Find the groups in the screening's principal components, and analyse each alone.",
        ),
        Caution::BlockOfLoci => (
            "a large block of loci varies as one",
            "It may show where the forms of an inversion or two species meet, while other genes flow freely.",
            "See whether it stays with the option thin_blocks.",
        ),
        Caution::FewLoci => (
            "a few loci make most of the step",
            "A batch that was typed differently does that, and so does selection, whereas a barrier to movement holds \
             back all loci.",
            "See whether the two sides were typed in different runs, and whether it stays without the loci that \
             differ most.",
        ),
        Caution::Inbreeding => (
            "one side has far fewer heterozygotes than its diversity implies",
            "Selfing in one region does that, and so do alleles that drop out of poor DNA.",
            "Compare the sides' inbreeding and missing data in the screening. For selfing, use the distance rousset_a.",
        ),
        Caution::Flagged(Flag::Duplicate | Flag::Relative) => (
            "duplicates or close relatives stand in it or beside it",
            "They are more alike than their distance explains, as the samples along a corridor are.",
            "See whether it stays with the option leave_out, for duplicate and relative.",
        ),
        Caution::Flagged(Flag::Misplaced) => (
            "a sample in it or beside it is like those of a far place",
            "A wrong label or a migrant differs from all its neighbours.",
            "Check that sample's record, and see whether the area stays with the option leave_out, for misplaced.",
        ),
        Caution::Flagged(Flag::Outlier | Flag::PoorlyTyped) => (
            "a sample in it or beside it is unlike all others",
            "It may be of another species, or contaminated.",
            "See whether the area stays with the option leave_out, for outlier.",
        ),
    };
    Explanation { sign, may_be, next }
}
