//! A colour, by its name or its code.

use crate::runtime::error::{Kind, Result, excerpt};
use std::fmt::{self, Display};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Colour(pub [u8; 3]);

impl Colour {
    pub const BLACK: Self = Self::hex(0x000000);
    pub const OF_BARRIER_LINES: Self = Self::hex(0xffc400);
    pub const GREY: Self = Self::hex(0x808080);
    pub const WHITE: Self = Self::hex(0xffffff);

    pub const fn hex(code: u32) -> Self {
        let [_, red, green, blue] = code.to_be_bytes();
        Self([red, green, blue])
    }

    /// `place` is the argument or column that the name came in.
    pub fn parse(name: &str, place: &str) -> Result<Self> {
        let Ok(colour) = name.parse::<csscolorparser::Color>() else {
            return Kind::BadArgument.fail(
                format!("\"{}\" in {place} is not a colour", excerpt(name)),
                "Write colours as '#8c510a' or by their CSS name.",
            );
        };
        let [red, green, blue, _] = colour.to_rgba8();
        Ok(Self([red, green, blue]))
    }

    /// `None` for the word that CSS has for no colour.
    pub fn parse_or_none(name: &str, place: &str) -> Result<Option<Self>> {
        let is_none = ["none", "transparent"].iter().any(|word| name.trim().eq_ignore_ascii_case(word));
        if is_none { Ok(None) } else { Self::parse(name, place).map(Some) }
    }

    pub fn towards(self, other: Self, share: f64) -> Self {
        let mix = |from: u8, to: u8| (f64::from(from) + share * (f64::from(to) - f64::from(from))).round() as u8;
        Self([0, 1, 2].map(|channel| mix(self.0[channel], other.0[channel])))
    }
}

impl Display for Colour {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let [red, green, blue] = self.0;
        write!(formatter, "#{red:02x}{green:02x}{blue:02x}")
    }
}
