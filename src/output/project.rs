//! A QGIS project that shows the layers of a GeoPackage beside it.

use super::figures::svg::escape;
use super::styles::Symbol;
use crate::geometry::Bounds;
use crate::geometry::coordinates::{Crs, LAST_EPSG_CODE};

pub struct Project {
    pub title: String,
    /// This is the name of the GeoPackage, without its ending.
    pub package: &'static str,
    pub crs: Crs,
    /// It opens on this part of the map.
    pub extent: Bounds,
    /// The first lies on top.
    pub layers: Vec<ProjectLayer>,
}

pub struct ProjectLayer {
    /// The GeoPackage has it under this name.
    pub name: String,
    pub title: String,
    pub symbol: Symbol,
    /// These are the elements of its style.
    pub style: String,
    pub is_shown: bool,
}

impl Project {
    fn reference_system(&self) -> String {
        let definition = match self.crs.srid {
            0 => String::new(),
            srid @ ..=LAST_EPSG_CODE => format!("<authid>EPSG:{srid}</authid>"),
            _ => format!("<proj4>{}</proj4>", escape(&self.crs.definition)),
        };
        format!("<spatialrefsys>{definition}</spatialrefsys>")
    }

    pub fn to_qgs(&self) -> String {
        let system = self.reference_system();
        let (mut tree, mut layers) = (String::new(), String::new());
        for ProjectLayer { name, title, symbol, style, is_shown } in &self.layers {
            let (id, title) = (escape(&format!("mapi_layer_{name}")), escape(title));
            let source = escape(&format!("./{}.gpkg|layername={name}", self.package));
            let checked = if *is_shown { "Qt::Checked" } else { "Qt::Unchecked" };
            let geometry = match symbol {
                Symbol::Marker => "Point",
                Symbol::Line => "Line",
                Symbol::Fill => "Polygon",
            };
            tree += &format!(
                "<layer-tree-layer id=\"{id}\" name=\"{title}\" source=\"{source}\" providerKey=\"ogr\" \
                 checked=\"{checked}\" expanded=\"{}\"/>\n",
                u8::from(*is_shown)
            );
            layers += &format!(
                "<maplayer type=\"vector\" geometry=\"{geometry}\"><id>{id}</id><datasource>{source}</datasource>\
                 <layername>{title}</layername><srs>{system}</srs><provider encoding=\"UTF-8\">ogr</provider>\
                 {style}</maplayer>\n"
            );
        }
        let Bounds { min, max } = self.extent;
        let corners = format!(r#"xmin="{}" ymin="{}" xmax="{}" ymax="{}""#, min.x, min.y, max.x, max.y);
        let title = escape(&self.title);
        format!(
            "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n\
             <qgis projectname=\"{title}\" version=\"3.22.0\">\n<title>{title}</title>\n\
             <projectCrs>{system}</projectCrs>\n<layer-tree-group>\n{tree}</layer-tree-group>\n\
             <projectlayers>\n{layers}</projectlayers>\n\
             <properties><Paths><Absolute type=\"bool\">false</Absolute></Paths>\
             <SpatialRefSys><ProjectionsEnabled type=\"int\">1</ProjectionsEnabled></SpatialRefSys></properties>\n\
             <ProjectViewSettings><DefaultViewExtent {corners}>{system}</DefaultViewExtent></ProjectViewSettings>\n\
             </qgis>\n"
        )
    }
}
