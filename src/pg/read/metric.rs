//! The metric relation, long or square.

use super::location::number;
use crate::error::{Result, excerpt};
use crate::pg::call::Call;
use crate::pg::relation::{Column, Relation, Selection};
use crate::study::Study;
use crate::study::findings::{Finding, Findings};
use crate::study::ids::{ID_COLUMNS, ROW_NAME_COLUMNS, match_headers, pair_name};
use crate::study::metric::{Member, MetricBuilder};
use crate::study::samples::Samples;

pub fn read_study(call: &Call, relation: &Relation, samples: Samples, findings: &mut Findings) -> Result<Study> {
    let job = &call.job;
    let mut builder = call.compute(|_| MetricBuilder::new(job, &samples))?;
    if is_long(relation)? {
        read_long(call, relation, &mut builder, findings)?;
    } else {
        read_square(call, relation, &samples, &mut builder, findings)?;
    }
    let values = call.compute(|_| builder.finish(findings))?;
    call.compute(|job| Study::new(job, samples, values, findings))
}

/// A square table whose samples are called ind1, ind2, ... has no `value`, and has an ind3.
pub fn is_long(relation: &Relation) -> Result<bool> {
    let has = |name: &str| relation.find(&[name]).map(|column| column.is_some());
    Ok((has("ind1")? || has("ind2")?) && (has("value")? || !has("ind3")?))
}

fn read_long(call: &Call, relation: &Relation, builder: &mut MetricBuilder, findings: &mut Findings) -> Result<()> {
    let mut selection = Selection::default();
    let ids = [selection.add(relation.require(&["ind1"])?), selection.add(relation.require(&["ind2"])?)];
    let value = selection.add(relation.require(&["value"])?);
    relation.scan(call, &selection, |row| {
        let member = |which: usize| ids[which].of(row).with_plain_id(|id| builder.member(id));
        if let (Some(Member::Located(a)), Some(Member::Located(b)), Some(value)) =
            (member(0), member(1), value.of(row).number())
        {
            return builder.add_located(a, b, value, findings);
        }
        let [a, b] = ids.map(|slot| slot.of(row).text().unwrap_or_default());
        let (a, b) = (a.trim(), b.trim());
        let readable = value.of(row).number().or((a == b).then_some(f64::NAN));
        builder.add(
            [a, b],
            readable.unwrap_or_else(|| number(value.of(row), "value", &pair_name(a, b), findings)),
            findings,
        )
    })
}

fn read_square(
    call: &Call,
    relation: &Relation,
    samples: &Samples,
    builder: &mut MetricBuilder,
    findings: &mut Findings,
) -> Result<()> {
    let headers: Vec<&str> = relation.columns.iter().map(|column| column.name.as_str()).collect();
    let known =
        samples.located.iter().map(|sample| sample.id.as_str()).chain(samples.left_out.iter().map(String::as_str));
    let matches = match_headers(&headers, known);
    let others =
        || relation.columns.iter().zip(&matches).filter(|(_, sample)| sample.is_none()).map(|(column, _)| column);
    let named = |name: &&str| others().find(|column| column.name.eq_ignore_ascii_case(name));
    let by_name = ID_COLUMNS.iter().find_map(named);
    let textual = others().find(|column| !column.is_numeric);
    let id_column = by_name.or(textual).or(ROW_NAME_COLUMNS.iter().find_map(named)).or(others().next());
    let Some(id_column) = id_column.filter(|_| matches.iter().any(Option::is_some)) else {
        return Err(relation.lacks("columns ind1, ind2 and value, nor an id column and one column for each sample"));
    };

    let mut selection = Selection::default();
    let id = selection.add(id_column);
    let located = |(column, sample): (&Column, &Option<usize>)| {
        sample.filter(|&sample| sample < samples.located.len()).map(|sample| (sample, selection.add(column)))
    };
    let cells: Vec<_> = relation.columns.iter().zip(&matches).filter_map(located).collect();
    relation.scan(call, &selection, |row| {
        let id = id.of(row).id();
        let member = builder.member(id.as_bytes());
        for &(b, slot) in &cells {
            match member {
                Member::Located(a) if a as usize != b => {
                    let name = || pair_name(&id, &samples.located[b].id);
                    let value =
                        slot.of(row).number().unwrap_or_else(|| number(slot.of(row), "value", &name(), findings));
                    builder.add_located(a, b as u32, value, findings)?;
                }
                Member::Unknown => findings.add(Finding::UnknownIds, || excerpt(&id)),
                _ => {}
            }
        }
        Ok(())
    })
}
