//! The tables of a screening.

use crate::analyses::about::{Part, Shape};
use crate::analyses::colour_scale::Column;
use crate::analyses::table::{Table, push};
use crate::data::study::samples::Sample;
use crate::methods::screen::Screen;
use crate::methods::screen::components::Components;
use crate::methods::screen::populations::{Differentiation, Population};
use crate::output::results::ResultKind;
use crate::output::rows::ewkb::Ewkb;
use crate::output::rows::{ResultRow, integer, row};
use std::rc::Rc;

pub const INDIVIDUALS: Part =
    Part::layer("individuals", "Individuals", ResultKind::Individuals, Shape::Point).with_sheet("individuals");
pub const RELATIVES: Part = Part::plain("relatives", "Relatives", ResultKind::Relatives).with_sheet("relatives");
pub const POPULATIONS: Part =
    Part::plain("populations", "Populations", ResultKind::Populations).with_sheet("populations");
pub const FST: Part = Part::plain("fst", "Fst", ResultKind::Populations).with_sheet("fst");
pub const LOCI: Part = Part::plain("loci", "Loci", ResultKind::Loci).with_sheet("loci");

pub const SHOWN: [Column<IndividualRow>; 13] = [
    ("pc1", |row| row.pc1),
    ("pc2", |row| row.pc2),
    ("pc3", |row| row.pc3),
    ("pc4", |row| row.pc4),
    ("pc5", |row| row.pc5),
    ("pc6", |row| row.pc6),
    ("pc7", |row| row.pc7),
    ("pc8", |row| row.pc8),
    ("pc9", |row| row.pc9),
    ("pc10", |row| row.pc10),
    ("missing", |row| row.missing),
    ("heterozygosity", |row| row.heterozygosity),
    ("inbreeding", |row| row.inbreeding),
];
pub const SHOWN_COLUMNS: &[&str] = &{
    let mut names = [""; SHOWN.len()];
    let mut at = 0;
    while at < names.len() {
        names[at] = SHOWN[at].0;
        at += 1;
    }
    names
};

row! {
    pub struct IndividualRow {
        id: i32,
        ind: String,
        population: Option<String>,
        x: f64,
        y: f64,
        missing: f64,
        heterozygosity: f64,
        inbreeding: f64,
        pc1: f64,
        pc2: f64,
        pc3: f64,
        pc4: f64,
        pc5: f64,
        pc6: f64,
        pc7: f64,
        pc8: f64,
        pc9: f64,
        pc10: f64,
        flags: Vec<String>,
        geom: Option<Ewkb>,
    }
}

row! {
    struct RelativeRow<'a> {
        ind1: &'a str,
        ind2: &'a str,
        kinship: f64,
        relation: &'a str,
        n_loci: i32,
        n_differing: i32,
    }
}

row! {
    struct PopulationRow<'a> {
        population: Option<&'a str>,
        n: i32,
        ho: f64,
        he: f64,
        fis: f64,
        allelic_richness: f64,
    }
}

row! {
    struct FstRow<'a> {
        population1: &'a str,
        population2: &'a str,
        fst: f64,
    }
}

row! {
    struct LocusRow<'a> {
        locus: i32,
        name: Option<&'a str>,
        n_alleles: i32,
        call_rate: f64,
        minor_frequency: f64,
        block: Option<i32>,
    }
}

pub struct Screened {
    pub samples: Vec<Sample>,
    pub population_of: Vec<Option<String>>,
    /// They may end before the loci do.
    pub locus_names: Vec<String>,
    pub screen: Screen,
    pub components: Components,
    pub populations: Vec<Population>,
    pub differentiation: Option<Differentiation>,
}

impl Screened {
    pub fn individuals(&self, srid: i32) -> Vec<IndividualRow> {
        let row = |(at, sample): (usize, &Sample)| {
            let profile = self.screen.profiles[at];
            let [pc1, pc2, pc3, pc4, pc5, pc6, pc7, pc8, pc9, pc10] = self.components.scores[at];
            IndividualRow {
                id: integer(at + 1),
                ind: sample.id.clone(),
                population: self.population_of[at].clone(),
                x: sample.point.x,
                y: sample.point.y,
                missing: profile.missing,
                heterozygosity: profile.heterozygosity,
                inbreeding: profile.inbreeding,
                pc1,
                pc2,
                pc3,
                pc4,
                pc5,
                pc6,
                pc7,
                pc8,
                pc9,
                pc10,
                flags: self.screen.flags[at].names(),
                geom: Ewkb::point(sample.point, srid),
            }
        };
        self.samples.iter().enumerate().map(row).collect()
    }

    pub fn into_tables(self, individuals: Vec<IndividualRow>, srid: i32) -> Vec<Table> {
        let screened = Rc::new(self);
        let others = [relatives, populations, fst, loci].map(|table| table(screened.clone()));
        [Table::of_rows(&INDIVIDUALS, individuals).located(srid, false)].into_iter().chain(others).collect()
    }
}

fn relatives(screened: Rc<Screened>) -> Table {
    Table::new(&RELATIVES, RelativeRow::COLUMNS, move |sink| {
        screened.screen.relatives.pairs.iter().try_for_each(|pair| {
            let [ind1, ind2] = pair.ends.map(|end| screened.samples[end].id.as_str());
            let [n_loci, n_differing] = [pair.loci, pair.differing_loci].map(integer);
            let relation = pair.relation.name();
            push(sink, &RelativeRow { ind1, ind2, kinship: pair.kinship, relation, n_loci, n_differing })
        })
    })
}

fn populations(screened: Rc<Screened>) -> Table {
    Table::new(&POPULATIONS, PopulationRow::COLUMNS, move |sink| {
        screened.populations.iter().try_for_each(|population| {
            let row = PopulationRow {
                population: population.name.as_deref(),
                n: integer(population.members.len()),
                ho: population.observed_heterozygosity,
                he: population.expected_heterozygosity,
                fis: population.fis,
                allelic_richness: population.allelic_richness,
            };
            push(sink, &row)
        })
    })
}

fn fst(screened: Rc<Screened>) -> Table {
    Table::new(&FST, FstRow::COLUMNS, move |sink| {
        let Some(Differentiation { names, fst, .. }) = &screened.differentiation else { return Ok(()) };
        let mut pairs = (0..names.len()).flat_map(|a| (a + 1..names.len()).map(move |b| (a, b)));
        pairs.try_for_each(|(a, b)| {
            push(sink, &FstRow { population1: &names[a], population2: &names[b], fst: fst.get(a, b) })
        })
    })
}

fn loci(screened: Rc<Screened>) -> Table {
    Table::new(&LOCI, LocusRow::COLUMNS, move |sink| {
        let Screen { loci, blocks, .. } = &screened.screen;
        loci.iter().enumerate().try_for_each(|(at, locus)| {
            let block = blocks.iter().position(|block| block.binary_search(&at).is_ok());
            let row = LocusRow {
                locus: integer(at + 1),
                name: screened.locus_names.get(at).map(String::as_str),
                n_alleles: integer(locus.alleles as usize),
                call_rate: locus.call_rate,
                minor_frequency: locus.minor_frequency,
                block: block.map(|block| integer(block + 1)),
            };
            push(sink, &row)
        })
    })
}
