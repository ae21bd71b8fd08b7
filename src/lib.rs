//! Landscape genetics in PostgreSQL: barriers, maps of migration, diversity and resistance, and patterns in counts.
//!
//! Each module uses only those after it in this order: `pg`, `analyses`, `output`, `files`, `methods`, `data`,
//! `geometry`, `maths`, `runtime`. Only `pg` knows PostgreSQL; it is built when a `pg14` to `pg18` feature is on.

#![deny(unsafe_code)]

pub mod analyses;
pub mod data;
pub mod files;
pub mod geometry;
pub mod maths;
pub mod methods;
pub mod output;
#[cfg(feature = "postgres")]
mod pg;
pub mod runtime;
