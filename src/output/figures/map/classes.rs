//! The classes by which the samples' symbols are coloured: the values of a column, or ranges of its numbers.

use super::legend::Legend;
use crate::maths::statistics::extremes;
use crate::output::figures::colour::Colour;
use crate::output::figures::palette::Palette;
use crate::output::figures::symbols::Symbol;
use crate::output::figures::ticks::{label, round_down};
use crate::runtime::error::excerpt;
use std::collections::BTreeSet;

/// A column with more different numbers than this is a measurement, and no code for groups such as years.
const MOST_CODES: usize = 8;
const FEWEST_RANGES: f64 = 3.0;
const MOST_LEGEND_ROWS: usize = 16;
const WITHOUT_VALUE: Colour = Colour::hex(0xdddddd);

pub struct Classes {
    column: String,
    /// Each has its name and its symbol.
    listed: Vec<(String, Symbol)>,
    /// Each sample has the position of its class.
    pub(super) of_samples: Vec<usize>,
}

impl Classes {
    /// There is a value for each sample, which is empty where it is missing. The classes are those of `all` values of
    /// the column, so that maps of different subsets agree in their colours.
    pub fn new<'a>(column: &str, values: &[String], all: impl Iterator<Item = &'a String>) -> Self {
        let number = |value: &str| value.parse::<f64>().ok().filter(|number| number.is_finite());
        let known = BTreeSet::from_iter(all.map(String::as_str).filter(|value| !value.is_empty()));
        let numbers: Option<Vec<f64>> = known.iter().map(|value| number(value)).collect();
        let ranges = numbers.filter(|numbers| numbers.len() > MOST_CODES).and_then(|numbers| Ranges::of(&numbers));
        let mut in_order = Vec::from_iter(known);
        let rank = |value: &str| number(value).unwrap_or(f64::INFINITY);
        let compare = |a: &str, b: &str| rank(a).total_cmp(&rank(b)).then(a.cmp(b));
        in_order.sort_by(|a, b| compare(a, b));

        let mut listed = match &ranges {
            Some(ranges) => ranges.listed(),
            None => in_order.iter().enumerate().map(|(at, name)| (excerpt(name), Symbol::of_group(at))).collect(),
        };
        let class = |value: &String| match &ranges {
            Some(ranges) => number(value).map(|number| ranges.class_of(number)),
            None => in_order.binary_search_by(|known| compare(known, value)).ok(),
        };
        let of_samples: Vec<usize> = values.iter().map(|value| class(value).unwrap_or(listed.len())).collect();
        if of_samples.contains(&listed.len()) {
            listed.push(("unknown".into(), Symbol::round(WITHOUT_VALUE)));
        }
        Self { column: excerpt(column), listed, of_samples }
    }

    pub(super) fn symbol(&self, class: usize) -> Symbol {
        self.listed[class].1
    }

    pub(super) fn explain(&self, legend: &mut Legend) {
        legend.heading(&self.column);
        let present = BTreeSet::from_iter(&self.of_samples);
        for (name, symbol) in present.iter().take(MOST_LEGEND_ROWS).map(|&&class| &self.listed[class]) {
            let middle = legend.row(name, 0.0);
            symbol.draw(legend.svg, middle);
        }
        if present.len() > MOST_LEGEND_ROWS {
            legend.row(&format!("and {} more", present.len() - MOST_LEGEND_ROWS), 0.0);
        }
    }
}

/// These are equal ranges between round numbers. The first starts at `first` times `step`.
struct Ranges {
    step: f64,
    first: f64,
    count: usize,
}

impl Ranges {
    /// There are none for numbers that lie too far apart, or too close together, to be divided.
    fn of(numbers: &[f64]) -> Option<Self> {
        let (low, high) = extremes(numbers.iter().copied());
        let step = Some((high - low) / FEWEST_RANGES).filter(|step| step.is_normal()).map(round_down)?;
        let first = (low / step).floor();
        let count = ((high / step).ceil() - first) as usize;
        (2..=MOST_LEGEND_ROWS).contains(&count).then_some(Self { step, first, count })
    }

    fn class_of(&self, number: f64) -> usize {
        ((number / self.step - self.first) as usize).min(self.count - 1)
    }

    fn listed(&self) -> Vec<(String, Symbol)> {
        let palette = Palette::viridis();
        let limit = |class: usize| label((self.first + class as f64) * self.step, self.step);
        let range = |class: usize| {
            let colour = palette.at(class as f64 / (self.count - 1) as f64);
            (format!("{} to {}", limit(class), limit(class + 1)), Symbol::round(colour))
        };
        (0..self.count).map(range).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn classes(values: &str) -> (Vec<String>, Vec<usize>) {
        let values = Vec::from_iter(values.split(',').map(String::from));
        let classes = Classes::new("column", &values, values.iter());
        (classes.listed.into_iter().map(|(name, _)| name).collect(), classes.of_samples)
    }

    #[test]
    fn a_few_numbers_are_groups_in_their_own_order() {
        let (names, of_samples) = classes("10,9,,10");
        assert_eq!((names.join(","), of_samples), ("9,10,unknown".into(), vec![1, 0, 2, 1]));
    }

    #[test]
    fn many_numbers_fall_into_round_ranges() {
        let (names, of_samples) = classes("1,2,3,4,5,6,7,11,30,40");
        assert_eq!((names[0].as_str(), names.len()), ("0 to 10", 4));
        assert_eq!(of_samples[6..], [0, 1, 3, 3]);
    }
}
