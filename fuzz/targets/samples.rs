#![no_main]

use mapi::{formats::samples, job::Job};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let ids = ["a", "b"].map(String::from);
    for ids in [None, Some(&ids[..])] {
        if let Ok(sheet) = samples::read(&Job::new(64 << 20), file, ids, ids.is_some()) {
            assert!(!sheet.rows.is_empty() && ids.is_none_or(|ids| ids.len() == sheet.rows.len()));
        }
    }
});
