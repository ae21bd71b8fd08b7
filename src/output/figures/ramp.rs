//! Colours for values, shared by the SVG maps and the QGIS styles.

use super::colour::Colour;
use super::palette::Palette;
use super::scheme::{Scheme, Spread};
use super::ticks::round_down;
use crate::runtime::error::{Result, require};

const MOST_SHADES: i32 = 256;
/// Round breaks give from this many classes to two and a half times as many.
const FEWEST_ROUND_CLASSES: f64 = 9.0;
/// The shorter side of a ramp darkens at most this much faster, lest a slight departure look strong.
const STEEPEST_SIDE: f64 = 2.0;
/// The darkest colours stand for at least a threefold change, so that a flat map looks flat.
const LEAST_REACH_OF_MIGRATION: f64 = 0.5;
/// Keeps the width of a ramp finite.
const LARGEST_END: f64 = 1e300;
/// A narrower ramp's steps could underflow, as could those of a margin around a smaller value.
const NARROWEST: f64 = 1e-290;
const NEARLY_ZERO: f64 = 1e-280;

/// The ends that the user chose.
#[derive(Clone, Copy, Default)]
pub struct Limits {
    pub low: Option<f64>,
    pub high: Option<f64>,
}

impl Limits {
    /// NaN leaves an end to the data.
    pub fn parse(numbers: &[f64]) -> Result<Self> {
        require(numbers.len() == 2, "limits", format!("{} of them", numbers.len()), "two numbers, such as 0 and 0.5")?;
        let [low, high] = [numbers[0], numbers[1]].map(|end| (!end.is_nan()).then_some(end));
        let are_finite = low.into_iter().chain(high).all(|end| end.abs() <= LARGEST_END);
        let are_ordered = low.zip(high).is_none_or(|(low, high)| low < high);
        require(are_finite && are_ordered, "limits", format!("{numbers:?}"), "finite, with the lower one first")?;
        Ok(Self { low, high })
    }
}

/// Equal classes from `low` to `high`. The first and the last also take all values beyond.
#[derive(Clone, Debug)]
pub struct Ramp {
    pub low: f64,
    pub high: f64,
    pub colours: Vec<Colour>,
    pub spread: Spread,
}

impl Ramp {
    /// A `palette` is laid evenly from end to end.
    pub fn new(scheme: Scheme, spread: Spread, limits: Limits, palette: Option<&Palette>, shades: i32) -> Result<Self> {
        require((1..=MOST_SHADES).contains(&shades), "shades", shades, &format!("from 1 to {MOST_SHADES}"))?;
        let [low, high] = usual_ends(scheme, spread);
        let low = limits.low.unwrap_or(low);
        let high = limits.high.unwrap_or(high);
        require(low < high, "limits", format!("{low} to {high}"), "on either side of some of the values")?;
        Ok(Self::between([low, high], shades as usize, scheme, spread, palette))
    }

    pub fn with_round_breaks(scheme: Scheme, spread: Spread) -> Self {
        let [low, high] = usual_ends(scheme, spread);
        let step = round_down((high - low) / FEWEST_ROUND_CLASSES);
        let first = (low / step).floor();
        let last = (high / step).ceil();
        Self::between([first * step, last * step], (last - first) as usize, scheme, spread, None)
    }

    fn between([low, high]: [f64; 2], shades: usize, scheme: Scheme, spread: Spread, given: Option<&Palette>) -> Self {
        let evenly = |shade: usize| if shades == 1 { 0.5 } else { shade as f64 / (shades - 1) as f64 };
        let middle = if scheme.turns_at_zero() { 0.0 } else { spread.middle };
        // In classes, counted from the middle of the first.
        let turn = (middle - low) / (high - low) * shades as f64 - 0.5;
        let diverging = |shade: usize| {
            let below = turn;
            let above = (shades - 1) as f64 - turn;
            let (own, other) = if (shade as f64) < turn { (below, above) } else { (above, below) };
            0.5 + 0.5 * (shade as f64 - turn) / own.max(other / STEEPEST_SIDE).max(0.5)
        };
        let colour = |shade: usize| match (given, scheme) {
            (Some(palette), _) => palette.at(evenly(shade)),
            (None, Scheme::Amount) => Palette::light_to_dark().at(evenly(shade)),
            (None, Scheme::PValue) => Palette::light_to_dark().at(1.0 - evenly(shade)),
            (None, Scheme::Mean | Scheme::Departure | Scheme::Migration) => {
                Palette::brown_to_blue().at(diverging(shade))
            }
            (None, Scheme::Hindrance) => Palette::brown_to_blue().at(1.0 - diverging(shade)),
            (None, Scheme::Component) => Palette::purple_to_green().at(diverging(shade)),
            (None, Scheme::Share) => Palette::light_to_dark().at(evenly(shade)),
            (None, Scheme::ShareOfHindrance) => Palette::white_to_brown().at(evenly(shade)),
            (None, Scheme::Excess | Scheme::Cluster) => Palette::blue_to_red().at(diverging(shade)),
        };
        Self { low, high, colours: (0..shades).map(colour).collect(), spread }
    }

    pub fn class(&self, value: f64) -> usize {
        (((value - self.low) / (self.high - self.low) * self.colours.len() as f64) as usize).min(self.colours.len() - 1)
    }

    /// Where a class starts, or the last one ends.
    pub fn limit(&self, class: usize) -> f64 {
        if class == self.colours.len() { self.high } else { self.low + self.step() * class as f64 }
    }

    pub fn step(&self) -> f64 {
        (self.high - self.low) / self.colours.len() as f64
    }

    pub fn is_open_below(&self) -> bool {
        self.spread.min < self.low
    }

    pub fn is_open_above(&self) -> bool {
        self.spread.max > self.high
    }
}

fn usual_ends(scheme: Scheme, spread: Spread) -> [f64; 2] {
    let ends = if scheme.turns_at_zero() {
        let least = if scheme == Scheme::Migration { LEAST_REACH_OF_MIGRATION } else { 0.0 };
        let reach = spread.high.abs().max(spread.low.abs()).max(least);
        [-reach, reach]
    } else if matches!(scheme, Scheme::Share | Scheme::ShareOfHindrance) {
        [0.0, 1.0]
    } else if scheme == Scheme::Mean {
        [spread.low.min(spread.middle), spread.high.max(spread.middle)]
    } else {
        [spread.low, spread.high]
    };
    let [low, high] = ends.map(|end| end.clamp(-LARGEST_END, LARGEST_END));
    let differ_beyond_rounding = high - low > 1e-12 * high.abs() && high - low >= NARROWEST;
    if differ_beyond_rounding {
        return [low, high];
    }
    let margin = if high.abs() < NEARLY_ZERO { 1.0 } else { 0.05 * high.abs() };
    // Slightly off centre, so that rounding does not deal equal values into two classes.
    [high - margin * 1.001, high + margin]
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn is_bluish(colour: Colour) -> bool {
        colour.0[2] > colour.0[0]
    }

    #[test]
    fn the_colours_turn_at_the_middle_wherever_that_lies() {
        let spread = Spread { min: -50.0, max: 11.0, low: 0.0, high: 10.0, middle: 8.0 };
        let ramp = Ramp::new(Scheme::Mean, spread, Limits::default(), None, 20).unwrap();
        let at = |value| ramp.colours[ramp.class(value)];
        assert!(!is_bluish(at(7.9)) && is_bluish(at(8.1)));
        assert_eq!(at(-50.0), Colour::hex(0x8c510a));
        assert!(at(10.0).0[0] > 0x43, "the short side stays pale");
        assert!(ramp.is_open_below() && ramp.is_open_above());
    }

    proptest! {
        #[test]
        fn round_breaks_are_few_and_span_the_bulk(low in -1e6..1e6, digits in -5.0..6.0, turns in any::<bool>()) {
            let high = low + 10f64.powf(digits);
            let spread = Spread { min: low, max: high, low, high, middle: low };
            let ramp = Ramp::with_round_breaks(if turns { Scheme::Departure } else { Scheme::Amount }, spread);
            prop_assert!((9..=25).contains(&ramp.colours.len()));
            prop_assert!(ramp.low <= low + 1e-4 * ramp.step() && high <= ramp.high + 1e-4 * ramp.step());
            prop_assert!((round_down(ramp.step() * 1.001) / ramp.step() - 1.0).abs() < 1e-4);
        }
    }
}
