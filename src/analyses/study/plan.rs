//! Which analyses a study runs, on which data, and with which options.

use super::Options;
use super::parts::{BARRIERS, DECAY, KINSHIP, MEMBERS, MIGRATION, RESISTANCE};
use super::summary::Status;
use crate::analyses::Entry;
use crate::analyses::about::{About, Reads};
use crate::analyses::barriers::require_test_for_reruns;
use crate::analyses::host::{Host, Input};
use crate::analyses::inputs::Inputs;
use crate::analyses::narrowing::Source;
use crate::analyses::options::values::Area;
use crate::analyses::options::{Given, Options as _, without_effect};
use crate::analyses::receipt::Receipt;
use crate::data::genetics::Method;
use crate::data::study::samples::Samples;
use crate::geometry::count_places;
use crate::output::report::numbers::with_commas;
use crate::runtime::error::{Kind, Result, choose, require};

/// Kinship permutes all pairs of individuals, which for more of them would take far longer than all the rest.
const MOST_FOR_KINSHIP: usize = 3000;
/// Among fewer places, any difference between two of them would pass for a trend with distance.
const LEAST_PLACES_FOR_A_TREND: usize = 4;
/// With fewer, no p-value can reach 0.05, and every finding would be that there is nothing.
const LEAST_PERMUTATIONS: i32 = 19;

pub struct Plan<'a> {
    inputs: Inputs<'a>,
    genotypes: Option<Source<'a>>,
    samples: usize,
    places: usize,
    skipped: Vec<&'static str>,
    is_similarity: bool,
    has_layers: bool,
    /// Each analysis takes those of these that it has.
    given: Given,
}

impl<'a> Plan<'a> {
    /// Settles the seed, and leaves only a description of the habitat in the options.
    pub fn new(host: &'a dyn Host, inputs: &Inputs<'a>, samples: &Samples, options: &mut Options) -> Result<Self> {
        let permutations = options.n_permutations;
        let are_enough = permutations == 0 || permutations >= LEAST_PERMUTATIONS;
        require(are_enough, "n_permutations", permutations, "0, or at least 19")?;
        // The barriers would refuse this too, but the study would then go on without them.
        require_test_for_reruns(options.robustness, permutations)?;
        let method = options.distance.method()?.or_else(|| Receipt::of(inputs.data())?.method());
        let names = MEMBERS.map(|about| (about.name, about.name));
        let skipped = options.skip.iter().flatten().map(|name| choose("analysis in skip", name, &names));
        let skipped: Vec<&str> = skipped.collect::<Result<_>>()?;
        let has_layers = !options.layers.given().is_empty() || options.environment.is_some();
        options.seed = Some(host.seed_or_random(options.seed));

        let mut given = options.recorded();
        if let Some(Area::Written(text)) = &options.habitat {
            given.insert("habitat".into(), text.as_str().into());
        }
        host.job().with_memory_returned(|| host.take_area("habitat", &mut options.habitat).map(drop))?;
        let runs = |about: &About| !skipped.contains(&about.name) && (about.name != RESISTANCE.name || has_layers);
        require_effect(&given, runs)?;

        let count = samples.located.len();
        let sites = inputs.pooling_of(count, false).map(|(pooling, sites)| {
            pooling.tell_if_unasked(host.job(), count, sites);
            sites
        });
        // The decay has an analysis of its own here, which also writes the distances.
        let of_study = [("pool", sites.unwrap_or(0).into()), ("keep_decay", false.into()), ("keep_pairs", true.into())];
        given.extend(of_study.map(|(name, value)| (name.to_owned(), value)));
        let genotypes = Source::find(host, inputs, samples)?;
        let is_similarity = options.similarity == Some(true) || method.is_some_and(Method::is_similarity);
        let places = count_places(samples.located.iter().map(|sample| sample.point));
        Ok(Self { inputs: *inputs, genotypes, samples: count, places, skipped, is_similarity, has_layers, given })
    }

    /// Returns why the analysis is not run, if it is not.
    pub fn obstacle(&self, about: &About) -> Option<(Status, String)> {
        let is = |other: &About| about.name == other.name;
        let (status, reason) = if self.skipped.contains(&about.name) {
            (Status::NotAsked, "The option skip names it".into())
        } else if is(RESISTANCE) && !self.has_layers {
            (Status::NotAsked, "It needs layers of the landscape, and none were given".into())
        } else if about.reads == Reads::Genotypes && self.genotypes.is_none() {
            (Status::Skipped, "It needs the genotypes of individuals, which the data do not have".into())
        } else if about.reads == Reads::Genotypes && self.inputs.are_populations() {
            (Status::Skipped, "It needs individuals, and with this method the samples are populations".into())
        } else if (is(DECAY) || is(KINSHIP)) && self.places < LEAST_PLACES_FOR_A_TREND {
            (Status::Skipped, format!("It needs samples from at least {LEAST_PLACES_FOR_A_TREND} places"))
        } else if (is(MIGRATION) || is(RESISTANCE)) && self.is_similarity {
            (Status::Skipped, "It needs a genetic distance, and the values are similarities".into())
        } else if is(KINSHIP) && self.samples > MOST_FOR_KINSHIP {
            let most = with_commas(MOST_FOR_KINSHIP);
            (Status::Skipped, format!("It compares all pairs of individuals, so a study runs it for at most {most}"))
        } else {
            return None;
        };
        Some((status, reason))
    }

    /// Returns the analysis's inputs and its options.
    pub fn for_member(&self, entry: &Entry) -> (Inputs<'_>, Given) {
        let genotypes = self.genotypes.as_ref().map(Source::table).filter(|_| entry.about.reads == Reads::Genotypes);
        let data: Option<&dyn Input> = genotypes.or(self.inputs.data);
        // The test for barriers warns of flagged samples, so the later analyses need not screen them again.
        let were_screened = self.inputs.were_screened || entry.about.name != BARRIERS.name;
        let declared = (entry.options)();
        let mut given = self.given.clone();
        given.retain(|name, _| declared.iter().any(|option| option.name == name));
        (Inputs { data, were_screened, pooling: None, ..self.inputs }, given)
    }
}

/// Refuses an option that only analyses which are not run would take.
fn require_effect(given: &Given, runs: impl Fn(&About) -> bool) -> Result<()> {
    let mut taken = vec!["seed", "skip"];
    for about in MEMBERS.into_iter().filter(|about| runs(about)) {
        taken.extend((Entry::named(about.name)?.options)().into_iter().map(|option| option.name));
    }
    if !MEMBERS.into_iter().any(runs) {
        return Kind::BadArgument.fail("skip leaves no analysis to run", "Name fewer of them.");
    }
    let usual = Options::default().recorded();
    match given.iter().find(|&(name, value)| usual[name] != *value && !taken.contains(&name.as_str())) {
        Some((name, _)) => without_effect(name, "on the analyses that this study runs"),
        None => Ok(()),
    }
}
