//! The processors that inner loops are compiled for. The best version is chosen at run time.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instructions {
    /// The best that this processor has.
    Any,
    Avx2,
    /// What every processor of its architecture has, which for ARM64 includes NEON.
    Baseline,
}

/// Inner loops work on this many permutations, or columns, side by side.
pub const LANES: usize = 32;

/// One value for each lane, aligned to a line of the cache.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes<T>(pub [T; LANES]);

static LIMIT: AtomicU8 = AtomicU8::new(Instructions::Any as u8);

/// Holds the whole process to these instructions, so that tests and benchmarks can reach each version.
pub fn limit_to(instructions: Instructions) {
    LIMIT.store(instructions as u8, Relaxed);
}

#[inline(always)]
pub fn limit() -> Instructions {
    match LIMIT.load(Relaxed) {
        code if code == Instructions::Any as u8 => Instructions::Any,
        code if code == Instructions::Avx2 as u8 => Instructions::Avx2,
        _ => Instructions::Baseline,
    }
}

/// Hides a row of lanes from the compiler, which would otherwise vectorise across rows, with slow gathers, or split
/// the row into narrower registers.
#[inline(always)]
pub fn whole_row<T>(row: T) -> T {
    std::hint::black_box(row)
}

/// Compiles a function once for each processor target. Use it as `#[apply(vectorised!)]`.
#[macro_export]
macro_rules! vectorised {
    (
        $(#[$attribute:meta])*
        $visibility:vis fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block
    ) => {
        $(#[$attribute])*
        #[inline]
        $visibility fn $name($($argument: $type),*) $(-> $result)? {
            #[multiversion::multiversion(targets(
                "x86_64+avx512f+avx512dq+avx512vl+avx512bw+avx512vpopcntdq+popcnt",
                "x86_64+avx512f+avx512dq+avx512vl+avx512bw+popcnt",
                "x86_64+avx2+popcnt",
                "x86_64+popcnt",
                "aarch64+neon",
            ))]
            fn best($($argument: $type),*) $(-> $result)? $body

            #[multiversion::multiversion(targets("x86_64+avx2+popcnt"))]
            fn avx2($($argument: $type),*) $(-> $result)? $body

            #[inline(never)]
            fn baseline($($argument: $type),*) $(-> $result)? $body

            match $crate::runtime::simd::limit() {
                $crate::runtime::simd::Instructions::Any => best($($argument),*),
                $crate::runtime::simd::Instructions::Avx2 => avx2($($argument),*),
                $crate::runtime::simd::Instructions::Baseline => baseline($($argument),*),
            }
        }
    };
}
pub use macro_rules_attribute::apply;
pub use vectorised;
