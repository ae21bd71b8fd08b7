#![no_main]

use mapi::{formats::metric, job::Job};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let ids = ["a", "b", "c", "d"].map(String::from);
    for ids in [None, Some(&ids[..0]), Some(&ids[..2]), Some(&ids[..3]), Some(&ids[..])] {
        if let Ok(read) = metric::read(&Job::new(64 << 20), file, ids) {
            assert!(read.pairs().all(|(a, b, _)| a.max(b) < read.ids.len()));
        }
    }
});
