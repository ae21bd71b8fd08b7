//! Every reader answers a damaged file with a consistent result or an error, never a panic.

use mapi::formats::{genotypes, metric, samples};
use mapi::job::Job;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

const SCRAPS: [&str; 18] =
    ["", "\n", "\r", ",", ";", "\t", " ", "\"", "0", "1", "2", "-1", "0.5", "NA", "a", "é", "#", "Pop\n"];

fn damaged_file() -> impl Strategy<Value = Vec<u8>> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/fuzz/seeds")).unwrap();
    let mut seeds: Vec<Vec<u8>> = folder.map(|entry| std::fs::read(entry.unwrap().path()).unwrap()).collect();
    seeds.sort();
    let edits = prop::collection::vec((any::<Index>(), 0..6_usize, select(&SCRAPS[..])), 1..6);
    (select(seeds), edits).prop_map(|(mut file, edits)| {
        for (place, cut, scrap) in edits {
            let at = place.index(file.len() + 1);
            file.splice(at..file.len().min(at + cut), scrap.bytes());
        }
        file
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn results_are_consistent(file in damaged_file(), ids in prop::option::of(0..5_usize)) {
        let (job, ids) = (Job::default(), ids.map(|count| (0..count).map(|id| format!("s{id}")).collect::<Vec<_>>()));
        if let Ok(sheet) = samples::read(&job, &file, ids.as_deref(), false) {
            prop_assert!(!sheet.rows.is_empty());
        }
        if let Ok(read) = metric::read(&job, &file, ids.as_deref()) {
            prop_assert!(read.pairs().all(|(a, b, _)| a.max(b) < read.ids.len()));
        }
        if let Ok(read) = genotypes::read(&job, &file, None) {
            prop_assert!(read.individuals.iter().all(|one| one.alleles.len() == one.ploidy * read.loci.len()));
        }
    }
}
