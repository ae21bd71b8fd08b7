//! `mapi_check_data`: every finding as a row, none raised.

use crate::error::Result;
use crate::geometry::study_area::StudyArea;
use crate::pg::call::{Call, Reply};
use crate::pg::export;
use crate::pg::read::location::SridContext;
use crate::pg::read::metric::read_study;
use crate::pg::read::samples::{self, SampleOptions};
use crate::pg::rows::push;
use crate::pg::value::Value;
use crate::study::findings::{Finding, Findings};
use crate::surface::network::{Network, NetworkOptions};

export!(mapi_check_data);

fn mapi_check_data(call: &Call) -> Result<Reply> {
    let (relation, metric, mut findings) = (call.relation("samples")?, call.relation("metric")?, Findings::default());
    let options = SampleOptions { srids: SridContext::of(call)?, ..Default::default() };
    let samples = samples::read(call, &relation, options, &mut findings)?;
    let study = read_study(call, &metric, samples, &mut findings)?;
    let pairs = call.compute(|job| {
        Network::new(&study, NetworkOptions::default()).check(job, &study, &mut findings)?;
        if !study.samples.is_empty() && StudyArea::hull(&study.points(), study.crs.space).is_flat() {
            findings.add_unnamed(Finding::CollinearSamples);
        }
        Ok(study.values.count_present())
    })?;
    call.rows(|rows| {
        for (description, found) in findings.iter() {
            push!(rows, description.severity.name(), description.name, found.count, Value::Texts(&found.examples))?;
        }
        push!(rows, "info", "samples_used", study.samples.len(), Value::Texts(&[]))?;
        push!(rows, "info", "pairs_used", pairs, Value::Texts(&[]))
    })
}
