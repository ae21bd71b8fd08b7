//! Holds 32-bit terms to 64-bit ones, which keeping the permutations calls for, and each processor's loops to the
//! others'.

use crate::cases::Case;
use mapi::maths::permutation::Permutations;
use mapi::methods::mapi::correction::Correction;
use mapi::methods::mapi::network::Network;
use mapi::methods::mapi::significance::{Significance, Test};
use mapi::runtime::job::Job;
use mapi::runtime::simd::{self, Instructions};

const CORRECTIONS: [Correction; 2] = [Correction::BenjaminiYekutieli, Correction::MaxT];
const ANY_VALUES: f64 = 1e9;

fn assess(case: &Case, job: &Job, correction: Correction, keep_permutations: bool) -> Vec<Significance> {
    let samples = &case.study.samples;
    let permutations = match samples[0].stratum {
        Some(_) => Permutations::stratified(samples.iter().map(|sample| &sample.stratum), 90, 7),
        None => Permutations::new(samples.len(), 90, 7),
    };
    let test = Test { permutations, correction, keep_permutations };
    let network = Network::new(&case.study, case.options);
    let cells = mapi::methods::mapi::map(job, &case.study, &network, &case.grid, Some(&test)).unwrap();
    cells.into_iter().map(|cell| cell.significance.unwrap()).collect()
}

/// Whether 32 bits were used, which shows in the last digits of the z-scores.
fn assert_same_ranks(case: &Case, correction: Correction) -> bool {
    let [narrow, wide] = [false, true].map(|keep| assess(case, &Job::default(), correction, keep));
    let mut has_rounded = false;
    for (narrow, wide) in narrow.iter().zip(&wide) {
        assert_eq!(
            (narrow.share_below, narrow.lower_p, narrow.upper_p),
            (wide.share_below, wide.lower_p, wide.upper_p)
        );
        assert_eq!(narrow.z_score.is_nan(), wide.z_score.is_nan());
        let gap = (narrow.z_score - wide.z_score).abs();
        assert!(gap.is_nan() || gap <= 1e-5);
        has_rounded |= gap > 0.0;
    }
    has_rounded
}

#[test]
fn ranks_are_exact_among_many_pairs() {
    for (seed, correction) in (0..).zip(CORRECTIONS) {
        assert!(assert_same_ranks(&Case::crowded(seed, ANY_VALUES, 1500.0), correction));
    }
}

#[test]
fn ties_are_settled_exactly() {
    for seed in 0..12 {
        for correction in CORRECTIONS {
            assert!(assert_same_ranks(&Case::crowded(seed, 3.0, 50.0), correction));
        }
    }
}

#[test]
fn ranks_are_exact_with_missing_pairs() {
    for (seed, (values, longest)) in (0..).zip([(ANY_VALUES, 1500.0), (3.0, 50.0), (3.0, 100.0)]) {
        let mut case = Case::crowded(seed, values, longest);
        case.study
            .values
            .update(&Job::default(), |a, b, value| if (a + 3 * b) % 7 == 0 { f64::NAN } else { value })
            .unwrap();
        assert!(CORRECTIONS.into_iter().all(|correction| assert_same_ranks(&case, correction)), "{seed}");
    }
}

#[test]
fn ranks_are_exact_within_strata_even_where_nothing_moves() {
    for (seed, correction) in (0..).zip(CORRECTIONS) {
        let mut case = Case::crowded(seed, ANY_VALUES, 300.0);
        let east = case.study.samples.iter().map(|sample| sample.point.x).fold(0.0, f64::max);
        for (at, sample) in case.study.samples.iter_mut().enumerate() {
            let is_alone = sample.point.x > 0.95 * east;
            sample.stratum = Some((if is_alone { 3 + at } else { at % 3 }).to_string());
        }
        assert!(assert_same_ranks(&case, correction));
    }
}

#[test]
fn very_many_ties_get_64_bits_throughout() {
    // Most values are 0, and so are most cells' means.
    assert!(!assert_same_ranks(&Case::crowded(1, 1.05, 25.0), Correction::BenjaminiYekutieli));
}

#[test]
fn threads_and_tracing_anew_change_nothing() {
    let case = Case::crowded(3, 3.0, 1500.0);
    let with = |threads: usize, memory: u64| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        format!("{:?}", pool.install(|| assess(&case, &Job::new(memory), Correction::MaxT, false)))
    };
    assert_eq!(with(3, 1 << 30), with(1, 5_000_000));
}

#[test]
fn every_set_of_instructions_gives_the_same() {
    let mut with_missing_and_outliers = Case::crowded(5, ANY_VALUES, 100.0);
    let spoil = |a: usize, b: usize, value: f64| match (a + b) % 50 {
        0 => f64::NAN,
        1 => 1e6 * value,
        _ => value,
    };
    with_missing_and_outliers.study.values.update(&Job::default(), spoil).unwrap();
    let cases = [Case::crowded(4, ANY_VALUES, 300.0), with_missing_and_outliers];
    let [baseline, avx2, any] = [Instructions::Baseline, Instructions::Avx2, Instructions::Any].map(|instructions| {
        simd::limit_to(instructions);
        let of_case = |case| [false, true].map(|keep| assess(case, &Job::default(), Correction::MaxT, keep));
        format!("{:?}", cases.iter().map(of_case).collect::<Vec<_>>())
    });
    assert!(baseline == avx2 && avx2 == any);
}
