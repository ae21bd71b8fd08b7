"""Layers as a styled GeoPackage, and their values as a GeoTIFF, by GDAL's programs."""

import csv
import tempfile
from pathlib import Path
from typing import Any

from mapi.functions import Call
from mapi.programs import run
from mapi.tables import PLAIN_TYPES, Table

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


def write_geopackage(layers: dict[str, Table], path: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        sheet = Path(scratch, "layer.csv")
        for name, table in layers.items():
            append(path, name, sheet, *write_layer(table, sheet))
        write_styles(layers, sheet)
        append(path, "layer_styles", sheet, "-lco", "FID=id")


def append(package: Path, layer: str, sheet: Path, *options: str) -> None:
    mode = ["-update"] if package.exists() else ["-f", "GPKG"]
    # An outline may be longer than GDAL's limit for a line.
    run("ogr2ogr", "--config", "OGR_CSV_MAX_LINE_SIZE", "-1", *mode, package, sheet, "-nln", layer, *options)


def write_layer(table: Table, sheet: Path) -> list[str]:
    """Returns the options by which ogr2ogr reads it."""
    table.write_csv(sheet, [*table.plain_columns(), "encode(ST_AsBinary(geom), 'hex') AS geom"])
    types = [GDAL_TYPES[kind] for kind in table.column_types().values() if kind in PLAIN_TYPES]
    sheet.with_suffix(".csvt").write_text(",".join([*types, "String"]))
    return [
        *("-oo", "GEOM_POSSIBLE_NAMES=geom", "-oo", "KEEP_GEOM_COLUMNS=NO", "-oo", "EMPTY_STRING_AS_NULL=YES"),
        *("-nlt", table.value(GEOMETRY_TYPE), "-a_srs", table.reference_system() or PLAIN_SYSTEM),
        *("-lco", "GEOMETRY_NAME=geom"),
    ]


def write_styles(layers: dict[str, Table], sheet: Path) -> None:
    with sheet.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, STYLE_TYPES)
        writer.writeheader()
        for name, table in layers.items():
            style = Call(table.database, "mapi_style", table).value()
            naming = {"f_table_name": name, "f_geometry_column": "geom", "styleName": "mapi"}
            writer.writerow({**naming, "styleQML": style, "useAsDefault": 1})
    sheet.with_suffix(".csvt").write_text(",".join(STYLE_TYPES.values()))


def write_raster(cells: Table, column: str, package: Path, path: Path, grid: dict[str, Any] | None) -> None:
    """From the layer cells of the GeoPackage. Where those are the pixels of a `grid`, the raster has just these."""
    if grid:
        placing = ["-te", *map(repr, grid["bounds"]), "-ts", str(grid["columns"]), str(grid["rows"])]
    else:
        pixel = str(cells.value(PIXEL_SIZE))
        placing = ["-tr", pixel, pixel]
    layout = [*placing, "-ot", "Float64", "-a_nodata", "nan", "-init", "nan", "-co", "COMPRESS=DEFLATE"]
    run("gdal_rasterize", "-q", "-l", "cells", "-a", column, *layout, package, path)
