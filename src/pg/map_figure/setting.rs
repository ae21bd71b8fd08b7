//! What places a map in its landscape: the raster beneath it, the polygons that cut it, and the globe beside it.

use crate::analyses::look::Setting;
use crate::analyses::options::values::Area;
use crate::analyses::options::without_effect;
use crate::data::layers::{Content, Frame};
use crate::geometry::Space;
use crate::geometry::coordinates::{Crs, WGS84};
use crate::geometry::enclosure::polygons_of;
use crate::geometry::habitat::read_across_antimeridian;
use crate::geometry::stored::StoredGeometry;
use crate::output::figures::map::background::Background;
use crate::output::figures::map::inset::Inset;
use crate::output::figures::map::overlay::Overlay;
use crate::output::figures::map::view::{View, box_around};
use crate::pg::call::Call;
use crate::pg::read::{area, layer, overlay};
use crate::pg::relation::Relation;
use crate::runtime::error::{Kind, Result, require};

const OPACITY_OVER_BACKGROUND: f64 = 0.7;

pub fn opacity(setting: &Setting) -> Result<f64> {
    let opacity = setting.opacity.unwrap_or(if setting.background.is_some() { OPACITY_OVER_BACKGROUND } else { 1.0 });
    require((0.0..=1.0).contains(&opacity), "opacity", opacity, "from 0 to 1")?;
    Ok(opacity)
}

pub fn background(call: &Call, setting: &Setting, view: &View, crs: &Crs) -> Result<Option<Background>> {
    let Some(table) = &setting.background else {
        return if setting.hillshade { without_effect("hillshade", "without a background") } else { Ok(None) };
    };
    let relation = Relation::open_named("background", &table.name, table.oid)?;
    let frame = Frame { bounds: box_around(&view.probes(), crs.space), space: crs.space, takes_whole_rasters: false };
    let layer = layer::read(call, &relation, &frame, crs, None)?;
    let Content::Raster(raster) = &layer.content else {
        return Kind::BadArgument.fail("the background is no raster", "Draw lines and polygons as overlays.");
    };
    call.compute(|job| Background::new(job, &layer.name, raster, &frame, view, setting.hillshade)).map(Some)
}

pub fn clip(call: &Call, setting: &Setting, view: &View, crs: &Crs) -> Result<Option<Overlay>> {
    let Some(Area::Written(text)) = &setting.clip else { return Ok(None) };
    if view.shows_whole_globe() {
        return Kind::BadArgument.fail("a map of the whole globe cannot be clipped", "Leave out clip.");
    }
    let stored = area::read(call, "clip", text)?;
    let is_in_degrees = crs.space == Space::Sphere && [0, crs.srid].contains(&stored.srid);
    let polygons = call.compute(|job| {
        let polygons = stored.geometry.map(|geometry| polygons_of(job, geometry)).transpose()?.flatten();
        let unwrapped = |polygons| match is_in_degrees {
            true => read_across_antimeridian(job, polygons, &view.probes()),
            false => Ok(polygons),
        };
        polygons.map(unwrapped).transpose()
    })?;
    let Some(polygons) = polygons else {
        return Kind::BadArgument.fail("clip encloses no area", "Pass polygons, or closed lines.");
    };
    match overlay::of_polygons(call, "clip", polygons, stored.srid, view, crs)? {
        None => Kind::BadArgument.fail("nothing of clip lies on the map", "Check its reference system."),
        found => Ok(found),
    }
}

pub fn inset(call: &Call, setting: &Setting, view: &View, crs: &Crs) -> Result<Option<Inset>> {
    if !setting.inset {
        return if setting.world.is_some() { without_effect("world", "without inset") } else { Ok(None) };
    }
    let degrees = match crs.space {
        Space::Sphere => Some(view.middle_and_rim()),
        Space::Plane if crs.srid == 0 => None,
        Space::Plane => call.postgis.transform(&view.middle_and_rim(), crs.srid, WGS84)?,
    };
    let Some([middle, rim @ ..]) = degrees.as_deref() else {
        return Kind::BadArgument.fail(
            "the map has no place on Earth, so it has no inset",
            "Give the samples their reference system, as in srid => 32631, or leave out inset.",
        );
    };
    let land = setting.world.as_ref().map(|table| area::read(call, "world", &table.name)).transpose()?;
    let Some(land) = land.filter(|land| [0, WGS84].contains(&land.srid)).and_then(StoredGeometry::into_polygons) else {
        return Kind::BadArgument.fail(
            "the inset needs the world's land, as polygons in longitude and latitude",
            "<sql>Name their table in the option world<else>Install mapi's conda or Debian package, which has them</sql>.",
        );
    };
    call.compute(|job| Inset::new(job, &land, *middle, rim)).map(Some)
}
