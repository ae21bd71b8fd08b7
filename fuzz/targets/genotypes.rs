#![no_main]

use mapi::formats::genotypes::{self, Format};
use mapi::job::Job;

const FORMATS: [&str; 12] = [
    "genepop",
    "structure",
    "structure_pop",
    "structure_no_pop",
    "genalex",
    "table",
    "two_columns",
    "dosage",
    "haploid",
    "vcf",
    "fasta",
    "bim",
];

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    for format in FORMATS.map(|name| Format::parse(name).ok()).into_iter().chain([None]) {
        if let Ok(read) = genotypes::read(&Job::new(64 << 20), file, format) {
            assert!(read.individuals.iter().all(|one| one.alleles.len() == one.ploidy * read.loci.len()));
        }
    }
});
