"""Layers as a styled GeoPackage, and their values as a GeoTIFF, by GDAL's programs."""

import csv
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from mapi.functions import Call
from mapi.programs import run
from mapi.tables import PLAIN_TYPES, Table, quoted

GDAL_TYPES = {
    "integer": "Integer",
    "bigint": "Integer64",
    "double precision": "Real",
    "text": "String",
    "text[]": "String",
}
GEOMETRY_TYPE = "coalesce(max(GeometryType(geom)), 'POLYGON')"
PLAIN_SYSTEM = 'LOCAL_CS["Undefined Cartesian SRS"]'
# Where QGIS looks for a GeoPackage's styles.
STYLE_TYPES = {
    **dict.fromkeys(["f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column"], "String"),
    **dict.fromkeys(["styleName", "styleQML", "styleSLD"], "String"),
    "useAsDefault": "Integer(Boolean)",
    **dict.fromkeys(["description", "owner", "ui"], "String"),
    "update_time": "DateTime",
}
# About four pixels across a cell, and at most 8,000 along the map.
PIXEL_SIZE = """greatest(sqrt(avg(ST_Area(geom))) / 4, (max(ST_XMax(geom)) - min(ST_XMin(geom))) / 8000,
                         (max(ST_YMax(geom)) - min(ST_YMin(geom))) / 8000)"""
BOUNDS = "ARRAY[min(ST_XMin(geom)), min(ST_YMin(geom)), max(ST_XMax(geom)), max(ST_YMax(geom))]"


@dataclass(frozen=True)
class Layer:
    name: str
    table: Table
    # If it has one, the layer has only that group's rows.
    group: str | None


def write_geopackage(layers: list[Layer], path: Path) -> None:
    """GDAL takes a tenth of a second to start, so one virtual file leads it to all the layers."""
    with tempfile.TemporaryDirectory() as scratch:
        source = ElementTree.Element("OGRVRTDataSource")
        source.extend([write_layer(layer, Path(scratch, f"{layer.name}.csv")) for layer in layers])
        ElementTree.ElementTree(source).write(Path(scratch, "layers.vrt"), encoding="utf-8")
        convert("-f", "GPKG", path, Path(scratch, "layers.vrt"), "-lco", "GEOMETRY_NAME=geom")
        write_styles(layers, Path(scratch, "layer_styles.csv"))
        convert("-update", path, Path(scratch, "layer_styles.csv"), "-lco", "FID=id")


def convert(*arguments: str | Path) -> None:
    # An outline may be longer than GDAL's limit for a line. The file is a draft, which need not outlast a crash.
    run("ogr2ogr", "--config", "OGR_CSV_MAX_LINE_SIZE", "-1", "--config", "OGR_SQLITE_SYNCHRONOUS", "OFF", *arguments)


def write_layer(layer: Layer, sheet: Path) -> ElementTree.Element:
    """Returns what tells GDAL how to read the sheet."""
    table = layer.table
    group = layer.group and table.database.value("SELECT quote_literal(%s::text)", [layer.group])
    columns = [*table.plain_columns(), "encode(ST_AsBinary(geom), 'hex') AS geom"]
    table.write_csv(sheet, columns, f"WHERE group_name = {group}" if group else "")
    types = [GDAL_TYPES[kind] for kind in table.column_types().values() if kind in PLAIN_TYPES]
    sheet.with_suffix(".csvt").write_text(",".join([*types, "String"]))

    element = ElementTree.Element("OGRVRTLayer", name=layer.name)
    ElementTree.SubElement(element, "SrcDataSource", relativeToVRT="1").text = sheet.name
    options = ElementTree.SubElement(element, "OpenOptions")
    for key, value in {"GEOM_POSSIBLE_NAMES": "geom", "KEEP_GEOM_COLUMNS": "NO", "EMPTY_STRING_AS_NULL": "YES"}.items():
        ElementTree.SubElement(options, "OOI", key=key).text = value
    ElementTree.SubElement(element, "GeometryType").text = f"wkb{table.value(GEOMETRY_TYPE)}"
    ElementTree.SubElement(element, "LayerSRS").text = table.reference_system() or PLAIN_SYSTEM
    return element


def write_styles(layers: list[Layer], sheet: Path) -> None:
    """The groups of one table share its style, and so its colours."""
    styles = {table: Call(table.database, "mapi_style", table).value() for table in {layer.table for layer in layers}}
    with sheet.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, STYLE_TYPES)
        writer.writeheader()
        for layer in layers:
            naming = {"f_table_name": layer.name, "f_geometry_column": "geom", "styleName": "mapi"}
            writer.writerow({**naming, "styleQML": styles[layer.table], "useAsDefault": 1})
    sheet.with_suffix(".csvt").write_text(",".join(STYLE_TYPES.values()))


@dataclass(frozen=True)
class Rasters:
    """Some columns of a map's cells, as GeoTIFFs. Where the cells are the pixels of a `grid`, they have just these."""

    cells: Table
    columns: list[str]
    grid: dict[str, Any] | None

    def has_values(self) -> bool:
        return bool(self.cells.value(f"count({quoted(self.columns[0]).replace('%', '%%')})"))

    def write(self, layers: list[Layer], package: Path) -> None:
        """They lie beside the GeoPackage. A group's file ends as its layer does."""
        if self.grid:
            placing = ["-te", *map(repr, self.grid["bounds"]), "-ts", str(self.grid["columns"]), str(self.grid["rows"])]
        else:
            pixel = str(self.cells.value(PIXEL_SIZE))
            placing = ["-tr", pixel, pixel]
            if any(layer.group for layer in layers):
                placing += ["-te", *map(repr, self.cells.value(BOUNDS))]
        layout = [*placing, "-ot", "Float64", "-a_nodata", "nan", "-init", "nan", "-co", "COMPRESS=DEFLATE"]
        for name in (layer.name for layer in layers if layer.table is self.cells):
            for column in self.columns:
                path = package.with_name(f"{column}{name.removeprefix('cells')}.tif")
                run("gdal_rasterize", "-q", "-l", name, "-a", column, *layout, package, path)
