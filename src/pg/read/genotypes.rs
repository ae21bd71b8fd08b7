//! The genotypes relation: packed `snps`, an array of `alleles` or `dosages`, or a column for each locus.

use super::samples::require_id_column;
use crate::data::genetics::genotypes::{Genotypes, Individual, MISSING, MOST_PLOIDY};
use crate::data::genetics::packed::PackedSnps;
use crate::files::formats::genotypes::GenotypeFile;
use crate::files::formats::genotypes::alleles::of_dosage;
use crate::files::formats::genotypes::table::{Cells, Coding, read_loci};
use crate::files::formats::missing::MissingCodes;
use crate::files::formats::roles::{AsLocus, Roles};
use crate::pg::call::Call;
use crate::pg::field::Field;
use crate::pg::relation::{Column, Relation, Row, Selection, Slot};
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::job::Job;
use pgrx::pg_sys::BYTEAOID;

/// From this many alleles in a row, the rows are counted to refuse a table that cannot fit.
const ALLELES_OF_A_LONG_ROW: usize = 1 << 18;

/// The columns that say who an individual is.
struct Labels {
    id: Slot,
    population: Slot,
}

impl Labels {
    fn select(relation: &Relation, selection: &mut Selection) -> Result<Self> {
        let id = selection.add(require_id_column(relation)?);
        let population = selection.add(relation.find(&["population", "pop"])?);
        Ok(Self { id, population })
    }

    fn individual(&self, row: &Row) -> Individual {
        let population = self.population.of(row).id();
        Individual::new(&self.id.of(row).id(), (!population.is_empty()).then_some(population))
    }
}

pub fn read(call: &Call, relation: &Relation) -> Result<Genotypes> {
    read_some(call, relation, &|_| true)
}

pub fn read_some(call: &Call, relation: &Relation, is_wanted: &dyn Fn(&Individual) -> bool) -> Result<Genotypes> {
    let mut individuals = if let Some(snps) = relation.find(&["snps"])?.filter(|column| column.base_type == BYTEAOID) {
        read_genome(call, relation, snps, is_wanted)?
    } else if let Some(column) = relation.find(&["alleles"])? {
        read_arrays(call, relation, column)?
    } else if let Some(column) = relation.find(&["dosages"])?
        && column.element_type.is_some()
    {
        let mut individuals = read_arrays(call, relation, column)?;
        call.compute(|job| individuals.iter_mut().try_for_each(|individual| expand_dosages(job, individual)))?;
        individuals
    } else {
        read_columns(call, relation)?.individuals
    };
    individuals.retain(is_wanted);
    call.compute(|job| Genotypes::new(job, individuals))
}

/// The loci that a relation's columns hold, in the order that numbers them. An array has no names for them.
pub fn names_of_locus_columns(call: &Call, relation: &Relation) -> Result<Vec<String>> {
    if relation.find(&["alleles", "dosages"])?.is_some() {
        return Ok(Vec::new());
    }
    Ok(read_columns(call, relation)?.loci)
}

fn read_arrays(call: &Call, relation: &Relation, column: &Column) -> Result<Vec<Individual>> {
    let mut selection = Selection::in_any_order();
    let labels = Labels::select(relation, &mut selection)?;
    // A cast to smallint would round fractions.
    let alleles = selection.add_as(column, if column.is_array_of_fractions() { "float8[]" } else { "int2[]" });

    let mut individuals = Vec::new();
    let mut is_forecast = false;
    relation.scan(call, &selection, |row| {
        let mut individual = labels.individual(row);
        unpack(&call.job, alleles.of(row), &mut individual)?;
        if !is_forecast && individual.alleles.len() >= ALLELES_OF_A_LONG_ROW {
            is_forecast = true;
            if let Some(rows) = relation.count_stored(column)? {
                // Others may be haploid.
                let least = rows as f64 * (size_of::<i16>() * individual.loci()) as f64;
                call.job.afford(least, &format!("the genotypes of {rows} individuals"))?;
            }
        }
        individual.claim_memory(&call.job)?;
        individuals.push(individual);
        Ok(())
    })?;
    Ok(individuals)
}

/// Reads the table of a whole genome, as an import wrote it, or some of its rows.
fn read_genome(
    call: &Call,
    relation: &Relation,
    snps: &Column,
    is_wanted: &dyn Fn(&Individual) -> bool,
) -> Result<Vec<Individual>> {
    let rows = relation.count_stored(snps)?;
    let mut selection = Selection::default();
    let labels = Labels::select(relation, &mut selection)?;
    let snps = selection.add(snps);
    let ploidy = selection.add_as(relation.require(&["ploidy"])?, "int4");
    let count = selection.add_as(relation.require(&["n_snps"])?, "int4");
    let alleles = selection.add_as(relation.require(&["alleles"])?, "int2[]");

    let mut individuals = Vec::new();
    relation.scan(call, &selection, |row| {
        if let Some(rows) = rows.filter(|_| individuals.is_empty()) {
            call.job
                .afford(rows as f64 * snps.of(row).length() as f64, &format!("the genotypes of {rows} individuals"))?;
        }
        let mut individual = labels.individual(row);
        if !is_wanted(&individual) {
            return Ok(());
        }
        unpack(&call.job, alleles.of(row), &mut individual)?;
        let [ploidy, count] =
            [ploidy, count].map(|slot| slot.of(row).integer().and_then(|whole| usize::try_from(whole).ok()));
        let packed = snps.of(row).bytes().zip(count).and_then(|(bytes, count)| PackedSnps::from_bytes(bytes, count));
        let suits = |&(ref packed, ploidy): &(PackedSnps, usize)| {
            let of_alleles = if individual.alleles.is_empty() { ploidy.clamp(1, 2) } else { individual.ploidy };
            ploidy == of_alleles && (ploidy <= 2 || packed.count() == 0)
        };
        let Some(genome) = packed.zip(ploidy).filter(suits) else {
            let message = format!("the snps of {} do not go with its n_snps and its ploidy", excerpt(&individual.id));
            return Kind::BadData.fail(message, "Keep the columns of a genome as the import wrote them.");
        };
        (individual.snps, individual.ploidy) = genome;
        individual.claim_memory(&call.job)?;
        individuals.push(individual);
        Ok(())
    })?;
    Ok(individuals)
}

fn read_columns(call: &Call, relation: &Relation) -> Result<GenotypeFile> {
    let mut selection = Selection::default();
    let labels = Labels::select(relation, &mut selection)?;
    let id_column = require_id_column(relation)?;
    let roles = Roles::of(relation.headers().into_iter().map(String::from).collect());
    let mut columns = Vec::new();
    let mut verdicts = Vec::new();
    for (column, verdict) in relation.columns().iter().zip(roles.as_loci()) {
        if verdict != AsLocus::RuledOut && column.name != id_column.name && !column.is_spatial() {
            columns.push(column);
            verdicts.push(verdict);
        }
    }
    if columns.is_empty() {
        return Err(relation.lacks("column alleles, nor a column for each locus"));
    }
    let slots: Vec<_> = columns.iter().map(|&column| selection.add(column)).collect();

    let mut cells = Cells::new(columns.iter().map(|column| column.name.clone()).collect());
    let mut labelled = Vec::new();
    relation.scan(call, &selection, |row| {
        let individual = labels.individual(row);
        individual.claim_memory(&call.job)?;
        labelled.push(individual);
        cells.add(&call.job, 0, slots.iter().map(|slot| slot.of(row).text().unwrap_or_default()))
    })?;
    let mut file =
        call.compute(|job| read_loci(job, &mut cells, &verdicts, Coding::DetectInRelation, MissingCodes(None)))?.file;
    for (individual, labels) in file.individuals.iter_mut().zip(labelled) {
        individual.id = labels.id;
        individual.population = labels.population;
    }
    Ok(file)
}

/// Turns a diploid's copies of one allele into its two alleles.
fn expand_dosages(job: &Job, individual: &mut Individual) -> Result<()> {
    job.claim(2.0 * individual.alleles.len() as f64, "the genotypes")?;
    let is_dosage = |copies: &i16| matches!(*copies, 0..=2 | MISSING);
    if individual.ploidy != 1 || !individual.alleles.iter().all(is_dosage) {
        let message = format!("the dosages of {} are not a list of 0, 1 and 2", excerpt(&individual.id));
        return Kind::BadData.fail(message, "Write missing ones as <sql>NULL<else>NA</sql>, and round imputed ones.");
    }
    let mut alleles = Vec::with_capacity(2 * individual.alleles.len());
    alleles.extend(
        individual
            .alleles
            .iter()
            .flat_map(|&copies| if copies == MISSING { [MISSING; 2] } else { of_dosage(copies as u8) }),
    );
    individual.alleles = alleles;
    individual.ploidy = 2;
    job.check()
}

fn unpack(job: &Job, field: Field, individual: &mut Individual) -> Result<()> {
    // NULLs take one bit in the array, so its size does not tell that of its copy.
    let afford = |dimensions: &[usize], bytes_each: usize| {
        job.afford((dimensions.iter().product::<usize>() * bytes_each) as f64, "the genotypes")
    };
    if let Some(array) = field.stored_shorts() {
        individual.ploidy = ploidy(&array.dimensions, &individual.id)?;
        afford(&array.dimensions, size_of::<i16>())?;
        individual.alleles = array.to_vec(MISSING);
    } else if let Some(array) = field.stored_floats() {
        individual.ploidy = ploidy(&array.dimensions, &individual.id)?;
        afford(&array.dimensions, size_of::<i16>() + size_of::<f64>())?;
        let numbers = array.to_vec(f64::NAN);
        individual.alleles =
            numbers.iter().map(|&number| whole_allele(number, &individual.id)).collect::<Result<_>>()?;
        individual.alleles.shrink_to_fit();
    }
    Ok(())
}

fn ploidy(dimensions: &[usize], id: &str) -> Result<usize> {
    match *dimensions {
        [] | [_] => Ok(1),
        // Loci of different ploidies are stored at a multiple of both.
        [_, ploidy] if ploidy <= MOST_PLOIDY * MOST_PLOIDY => Ok(ploidy),
        _ => {
            let shape: Vec<String> = dimensions.iter().map(usize::to_string).collect();
            let message = format!("the alleles of {} have the shape {}", excerpt(id), shape.join(" x "));
            Kind::BadData.fail(message, "Store them as loci x ploidy, as in '{{153,155},{187,213}}'.")
        }
    }
}

fn whole_allele(number: f64, id: &str) -> Result<i16> {
    if number.is_nan() {
        return Ok(MISSING);
    }
    if f64::from(number as i16) == number {
        return Ok(number as i16);
    }
    Kind::BadData.fail(
        format!("allele {number} of {} is not a whole number up to {}", excerpt(id), i16::MAX),
        "Alleles are labels, not sizes or dosages: bin them first, and write 153.2 as 1532 if it is an allele of its own.",
    )
}
