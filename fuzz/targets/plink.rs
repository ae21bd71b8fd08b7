#![no_main]

use mapi::{formats::genotypes::plink, job::Job};

libfuzzer_sys::fuzz_target!(|both: &[u8]| {
    let (fam, bed) = both.split_at(both.iter().position(|&byte| byte == b'l').unwrap_or(0));
    if let Ok(individuals) = plink::read(&Job::new(64 << 20), bed, fam) {
        assert!(individuals.iter().all(|one| one.alleles.len() == 2 * individuals[0].loci()));
    }
});
