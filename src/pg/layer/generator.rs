//! The functions that write tables: which each writes, and which wrote one, as the summary in its comment says.

use crate::pg::relation::{Column, Relation};
use crate::pg::sys::catalog;
use crate::plot::ramp::{VALUE_COLUMNS, is_named_as_centred};
use serde_json::Value;
use std::ffi::CStr;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Cells,
    Tails,
    Points,
    Samples,
    Metric,
    Genotypes,
}

impl Part {
    pub fn name(self) -> &'static str {
        match self {
            Self::Cells => "cells",
            Self::Tails => "tails",
            Self::Points => "points",
            Self::Samples => "samples",
            Self::Metric => "metric",
            Self::Genotypes => "genotypes",
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Generator {
    Analyse,
    Barriers,
    Import,
}

impl Generator {
    pub fn c_name(self) -> &'static CStr {
        match self {
            Self::Analyse => c"mapi_analyse",
            Self::Barriers => c"mapi_barriers",
            Self::Import => c"mapi_import",
        }
    }

    pub fn parts(self) -> &'static [Part] {
        match self {
            Self::Analyse | Self::Barriers => &[Part::Cells, Part::Tails, Part::Points],
            Self::Import => &[Part::Samples, Part::Metric, Part::Genotypes],
        }
    }

    pub fn name(self) -> &'static str {
        self.c_name().to_str().expect("the names are ASCII")
    }

    pub fn named_in(summary: &Value) -> Option<Self> {
        [Self::Analyse, Self::Barriers, Self::Import]
            .into_iter()
            .find(|generator| summary["generator"] == generator.name())
    }
}

/// Whether the column's colours should turn at zero. In the cells of `mapi_barriers`, the mean is a departure.
pub fn is_centred_on_zero(relation: &Relation, column: &Column) -> bool {
    let generator = || Generator::named_in(&serde_json::from_str(&catalog::relation_comment(relation.oid)).ok()?);
    is_named_as_centred(&column.name) || (column.name == VALUE_COLUMNS[0] && generator() == Some(Generator::Barriers))
}
