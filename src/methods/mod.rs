//! The statistical methods. They take plain data, and know nothing of files or PostgreSQL.

pub mod barriers;
pub mod counts;
pub mod decay;
pub mod diversity;
pub mod kinship;
pub mod landscape;
pub mod mapi;
pub mod migration;
pub mod resistance;
pub mod screen;
pub mod variogram;
