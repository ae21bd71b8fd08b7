//! The genotypes relation: an `alleles` array, or a column for each locus.

use super::samples::id_column;
use crate::error::{Kind, Result, excerpt};
use crate::formats::genotypes::columns::{Coding, ColumnReader};
use crate::formats::genotypes::headers::may_be_loci;
use crate::genetics::genotypes::{Genotypes, Individual, MISSING, MOST_PLOIDY};
use crate::pg::call::Call;
use crate::pg::field::ShortArray;
use crate::pg::relation::{Column, Relation, Selection};
use crate::pg::spi::Row;

pub fn read(call: &Call, relation: &Relation) -> Result<Genotypes> {
    let mut selection = Selection::default();
    let id_column = id_column(relation)?;
    let (id, population) = (selection.add(id_column), selection.add(relation.find(&["population", "pop"])?));
    let named =
        |row: &Row| Individual::new(&id.of(row).id(), Some(population.of(row).id()).filter(|name| !name.is_empty()));
    let mut individuals = Vec::new();
    if let Some(column) = relation.find(&["alleles"])? {
        let alleles = selection.add_as(column, "pg_catalog.int2[]");
        relation.scan(call, &selection, |row| {
            let mut individual = named(row);
            alleles.of(row).short_array().map(|array| unpack(call, &array, &mut individual)).transpose()?;
            call.job.claim((200 + individual.id.len()) as f64, "the genotypes")?;
            individuals.push(individual);
            Ok(())
        })?;
    } else {
        let allowed = may_be_loci(&relation.columns.iter().map(|column| column.name.as_str()).collect::<Vec<_>>());
        let is_locus =
            |&(column, allowed): &(&Column, bool)| allowed && column.name != id_column.name && !column.is_spatial();
        let loci: Vec<&Column> =
            relation.columns.iter().zip(allowed).filter(is_locus).map(|(column, _)| column).collect();
        if loci.is_empty() {
            return Err(relation.lacks("column alleles, nor a column for each locus"));
        }
        let slots: Vec<_> = loci.iter().map(|&column| selection.add(column)).collect();
        let mut reader = ColumnReader::new(&call.job, loci.iter().map(|column| column.name.clone()).collect());
        relation.scan(call, &selection, |row| {
            reader.add(0, named(row), slots.iter().map(|slot| slot.of(row).text().unwrap_or_default()))
        })?;
        individuals = call.compute(|_| reader.finish(Coding::Detect))?.individuals;
    }
    call.compute(|job| Genotypes::new(job, individuals))
}

fn unpack(call: &Call, array: &ShortArray, individual: &mut Individual) -> Result<()> {
    let (loci, ploidy) = match *array.dimensions {
        [] => (0, 1),
        [loci] => (loci as usize, 1),
        [loci, ploidy] if ploidy as usize <= MOST_PLOIDY * MOST_PLOIDY => (loci as usize, ploidy as usize),
        _ => {
            let shape: Vec<String> = array.dimensions.iter().map(i32::to_string).collect();
            let message = format!("the alleles of {} have the shape {}", excerpt(&individual.id), shape.join(" x "));
            return Kind::BadData.fail(message, "Store them as loci x ploidy, as in '{{153,155},{187,213}}'.");
        }
    };
    call.job.claim(2.0 * (loci * ploidy) as f64, "the genotypes")?;
    individual.ploidy = ploidy;
    let Some(present) = array.present else {
        individual.alleles = array.values.to_vec();
        return Ok(());
    };
    let (mut alleles, mut rest) = (vec![MISSING; 8 * present.len()], array.values);
    for (eight, &bits) in alleles.as_chunks_mut::<8>().0.iter_mut().zip(present) {
        if let (u8::MAX, Some((all, later))) = (bits, rest.split_first_chunk()) {
            (*eight, rest) = (*all, later);
        } else {
            let places = (0..8).filter(|place| bits >> place & 1 == 1);
            places.for_each(|place| eight[place] = rest.split_off_first().copied().unwrap_or(MISSING));
        }
    }
    alleles.truncate(loci * ploidy);
    individual.alleles = alleles;
    Ok(())
}
