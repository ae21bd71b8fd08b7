//! The palettes that ramps are cut from. The usual ones are Cynthia Brewer's ColorBrewer schemes that stay distinct
//! under colour blindness.

use super::colour::Colour;
use crate::runtime::error::{Kind, Result, excerpt, require};
use crate::runtime::job::Job;
use colorous::Gradient;

/// They have the names that R and matplotlib give them.
const NAMED: [(&str, Gradient); 22] = [
    ("viridis", colorous::VIRIDIS),
    ("magma", colorous::MAGMA),
    ("inferno", colorous::INFERNO),
    ("plasma", colorous::PLASMA),
    ("cividis", colorous::CIVIDIS),
    ("Blues", colorous::BLUES),
    ("Greens", colorous::GREENS),
    ("Greys", colorous::GREYS),
    ("Oranges", colorous::ORANGES),
    ("Purples", colorous::PURPLES),
    ("Reds", colorous::REDS),
    ("YlGn", colorous::YELLOW_GREEN),
    ("YlGnBu", colorous::YELLOW_GREEN_BLUE),
    ("YlOrBr", colorous::YELLOW_ORANGE_BROWN),
    ("YlOrRd", colorous::YELLOW_ORANGE_RED),
    ("BrBG", colorous::BROWN_GREEN),
    ("PiYG", colorous::PINK_GREEN),
    ("PRGn", colorous::PURPLE_GREEN),
    ("RdGy", colorous::RED_GREY),
    ("RdBu", colorous::RED_BLUE),
    ("RdYlBu", colorous::RED_YELLOW_BLUE),
    ("Spectral", colorous::SPECTRAL),
];
/// This ending turns a named palette round.
const REVERSED: &str = "_r";
const STOPS_OF_A_GRADIENT: usize = 65;

/// Returns what a user would write for the same palette the other way round.
pub fn turned_round(mut names: Vec<String>) -> Vec<String> {
    match &mut names[..] {
        [name] => *name = name.strip_suffix(REVERSED).map_or(format!("{name}{REVERSED}"), String::from),
        colours => colours.reverse(),
    }
    names
}

/// At least two colours, from low to high.
pub struct Palette(Vec<Colour>);

impl Palette {
    fn of(codes: &[u32]) -> Self {
        Self(codes.iter().copied().map(Colour::hex).collect())
    }

    pub fn brown_to_blue() -> Self {
        Self::of(&[0x8c510a, 0xbf812d, 0xdfc27d, 0xf6e8c3, 0xf5f5f5, 0xd1e5f0, 0x92c5de, 0x4393c3, 0x2166ac])
    }

    pub fn blue_to_red() -> Self {
        Self::of(&[0x2166ac, 0x4393c3, 0x92c5de, 0xd1e5f0, 0xf7f7f7, 0xfddbc7, 0xf4a582, 0xd6604d, 0xb2182b])
    }

    pub fn light_to_dark() -> Self {
        Self::of(&[0xffffd9, 0xedf8b1, 0xc7e9b4, 0x7fcdbb, 0x41b6c4, 0x1d91c0, 0x225ea8, 0x253494])
    }

    pub fn white_to_brown() -> Self {
        Self::of(&[0xf5f5f5, 0xf6e8c3, 0xdfc27d, 0xbf812d, 0x8c510a])
    }

    pub fn purple_to_green() -> Self {
        Self::along(colorous::PURPLE_GREEN)
    }

    pub fn viridis() -> Self {
        Self::along(colorous::VIRIDIS)
    }

    fn along(gradient: Gradient) -> Self {
        let stop = |stop| Colour(gradient.eval_rational(stop, STOPS_OF_A_GRADIENT).as_array());
        Self((0..STOPS_OF_A_GRADIENT).map(stop).collect())
    }

    fn reversed(mut self) -> Self {
        self.0.reverse();
        self
    }

    fn named(name: &str) -> Result<Self> {
        let stem = name.strip_suffix(REVERSED).unwrap_or(name);
        let Some(&(_, gradient)) = NAMED.iter().find(|(known, _)| known.eq_ignore_ascii_case(stem)) else {
            let known = NAMED.map(|(known, _)| known).join(", ");
            return Kind::BadArgument.fail(
                format!("palette must be at least two colours or the name of a palette, not \"{}\"", excerpt(name)),
                format!("The names are {known}. The ending {REVERSED} turns one round."),
            );
        };
        Ok(if stem == name { Self::along(gradient) } else { Self::along(gradient).reversed() })
    }

    /// `names` are those of its colours, or else that of one palette.
    pub fn parse(job: &Job, names: &[String]) -> Result<Self> {
        if let [name] = names {
            return Self::named(name);
        }
        require(names.len() >= 2, "palette", format!("{} of them", names.len()), "at least two colours")?;
        let colours = names.iter().map(|name| job.check().and_then(|()| Colour::parse(name, "palette")));
        Ok(Self(colours.collect::<Result<_>>()?))
    }

    /// `position` runs from 0 to 1.
    pub fn at(&self, position: f64) -> Colour {
        let among_stops = position.clamp(0.0, 1.0) * (self.0.len() - 1) as f64;
        let stop = (among_stops as usize).min(self.0.len() - 2);
        self.0[stop].towards(self.0[stop + 1], among_stops - stop as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_gives_its_palette_either_way_round() {
        let ends = |name: &str| {
            let palette = Palette::parse(&Job::default(), &[name.into()]).unwrap();
            [0.0, 1.0].map(|end| palette.at(end).to_string())
        };
        assert_eq!(ends("Viridis"), ["#440154", "#fde725"]);
        assert_eq!(ends("viridis_r"), ["#fde725", "#440154"]);
    }
}
