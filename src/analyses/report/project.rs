//! The QGIS project of a stored result.

use crate::analyses::Entry;
use crate::analyses::about::{Part, Shape};
use crate::analyses::groups::names_of_groups;
use crate::analyses::host::Host;
use crate::analyses::look::Captions;
use crate::analyses::options::{Given, Options, without_effect};
use crate::analyses::saving::package_layers;
use crate::analyses::stored::StoredResult;
use crate::geometry::{Bounds, Point};
use crate::output::project::{Project, ProjectLayer};
use crate::output::results::ResultKind;
use crate::output::styles::Symbol;
use crate::runtime::error::{Kind, Result};
use serde::Deserialize;

/// The project opens with this share of the places' extent as room around them.
const MARGIN: f64 = 0.1;

#[derive(Deserialize)]
struct Place {
    x: f64,
    y: f64,
}

pub fn write(host: &dyn Host, entry: &Entry, stored: &StoredResult, options: &Given) -> Result<String> {
    if let Some(name) = options.keys().find(|&name| name != "format" && name != "title") {
        return without_effect(name, "on a QGIS project");
    }
    let about = entry.about;
    let parts: Vec<&Part> = about.tables.iter().filter(|part| part.is_layer && stored.find(part).is_some()).collect();
    let (Some(package), Some(first)) = (&about.package, parts.first()) else {
        return Kind::BadArgument.fail(format!("this result of {} has no layers", about.name), "Leave out format.");
    };
    let samples = parts.iter().find(|part| part.shape == Some(Shape::Point)).unwrap_or(first);
    let places = Bounds::of(stored.rows(samples)?.into_iter().map(|Place { x, y }| Point::new(x, y)));

    // The layers of the first map are shown. Points lie on top, then lines, then outlines, and the maps beneath them.
    let is_shown = |part: &Part| part.origin.map(|own| own.analysis) == first.origin.map(|own| own.analysis);
    let groups = names_of_groups(&stored.summary);
    let mut layers = Vec::new();
    for part in &parts {
        let (symbol, level) = match part.shape {
            Some(Shape::Point) => (Symbol::Marker, 0),
            Some(Shape::Line) => (Symbol::Line, 1),
            _ if matches!(part.kind, ResultKind::Tails | ResultKind::Barriers) => (Symbol::Fill, 2),
            _ => (Symbol::Fill, 3),
        };
        let style = stored.table(part)?.style()?.to_elements(symbol);
        for (at, layer) in package_layers(&[part], &groups).into_iter().enumerate() {
            let title = layer.group.map_or(part.title.into(), |group| format!("{}, {group}", part.title));
            let is_shown = at == 0 && is_shown(part);
            layers
                .push(((at, level), ProjectLayer { name: layer.name, title, symbol, style: style.clone(), is_shown }));
        }
    }
    layers.sort_by_key(|&(order, _)| order);
    let project = Project {
        title: Captions::recall(options)?.title.filter(|title| !title.is_empty()).unwrap_or(about.title.into()),
        package: package.name,
        crs: host.crs(stored.record()?.srid)?,
        extent: places.grown(MARGIN * places.size().max_element()),
        layers: layers.into_iter().map(|(_, layer)| layer).collect(),
    };
    Ok(project.to_qgs())
}
