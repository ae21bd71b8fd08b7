//! What every computation shares with its caller and the machine: errors, cancelling, memory, messages and SIMD.

pub mod error;
pub mod huge_pages;
pub mod interrupt;
pub mod job;
pub mod messages;
pub mod simd;
pub mod stray_bytes;
pub mod trial;
pub mod watchdog;
