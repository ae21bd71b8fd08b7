"""The layers of a landscape, from files, frames and arrays into tables."""

import io
import json
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mapi import geodata, rasters
from mapi.database import Database
from mapi.errors import MapiError
from mapi.inputs import file_and_layer
from mapi.programs import MissingProgramError, run
from mapi.rasters import RasterError
from mapi.tables import Table, TemporaryTable, new_name

SETTINGS = [word for name, value in rasters.SETTINGS.items() for word in ("--config", name, value)]
# An xarray's coordinates have one of these pairs of names.
AXES = [("x", "y"), ("lon", "lat"), ("longitude", "latitude")]


class Programs:
    def run(self, program: str, *arguments: str) -> str:
        try:
            return run(program, *SETTINGS, *arguments)
        except MissingProgramError:
            raise
        except MapiError as error:
            raise RasterError(f"GDAL cannot read the raster: {error.message}", "Check that it shows in QGIS.") from None

    def info(self, source: str) -> dict[str, Any]:
        return dict(json.loads(self.run("gdalinfo", "-json", "-nomd", "-noct", source)))

    def translate(self, source: str, target: str, options: list[str]) -> None:
        self.run("gdal_translate", "-q", *options, source, target)


def upload_tiles(database: Database, tiles: Iterable[bytes]) -> TemporaryTable:
    name = new_name()
    with database.cursor() as cursor:
        cursor.execute(rasters.CREATE_TILES.format(name))
        table = TemporaryTable(database, name)
        for tile in tiles:
            cursor.execute(f"INSERT INTO {name} VALUES (%b)", [tile])
    return table


def window_of(samples: Table | None) -> rasters.Window | None:
    corners = samples and samples.database.value(rasters.WINDOW.format(samples.in_query))
    return rasters.Window(corners, samples.reference_system()) if samples and corners and None not in corners else None


def raster_in(path: Path, part: str | None) -> rasters.Raster | None:
    """`part` is a band's number, or else names a layer of shapes."""
    if part is not None and not part.isdecimal():
        return None
    try:
        info = Programs().info(str(path.resolve()))
    except RasterError:
        return None
    return rasters.Raster(Programs(), str(path.resolve()), info, None if part is None else int(part), str(path))


def of_array(database: Database, array: Any) -> tuple[Table, dict[str, Any]]:
    """Takes an xarray with evenly spaced coordinates. rioxarray keeps the reference system in spatial_ref."""
    array = array.squeeze()
    axes = next((axes for axes in AXES if set(axes) == set(array.dims)), None)
    if axes is None:
        raise TypeError(f"an xarray needs just the dimensions x and y, or lon and lat, but has {', '.join(array.dims)}")
    x, y = (array[axis].to_numpy().astype(float) for axis in axes)
    width, height = (float(along[-1] - along[0]) / (len(along) - 1) for along in (x, y))
    if any(abs(along[1:] - along[:-1] - step).max() > 0.01 * abs(step) for along, step in [(x, width), (y, height)]):
        raise TypeError("the xarray's coordinates are not evenly spaced")
    no_data = float(array.attrs.get("_FillValue", math.nan))
    pixels = rasters.Pixels([x[0] - width / 2, width, 0, y[0] - height / 2, 0, height], len(x), "d", no_data)
    numbers = io.BytesIO(array.transpose(*axes[::-1]).to_numpy().astype(float).tobytes())
    system = array.coords["spatial_ref"].attrs.get("crs_wkt") if "spatial_ref" in array.coords else None
    return upload_tiles(database, pixels.tiles(numbers)), {"system": system, "name": array.name}


def of_source(database: Database, source: Any, samples: Table | None) -> tuple[Table, dict[str, Any]]:
    """Returns the table, and what its comment is to say."""
    if hasattr(source, "dims"):
        return of_array(database, source)
    # This is a dataset that rasterio has open.
    source = source.name if hasattr(source, "driver") else source
    found = file_and_layer(os.fspath(source)) if isinstance(source, str | os.PathLike) else None
    raster = found and raster_in(*found)
    if raster:
        table: Table = upload_tiles(database, raster.tiles(window_of(samples)))
    else:
        table = geodata.beside(geodata.as_table(database, source, keeps_fields=True), samples.srid if samples else None)
    if not found:
        return table, {}
    path, part = found
    stem = path.resolve().name.removesuffix(".gz").rpartition(".")[0] or path.resolve().name
    name = stem if part is None else f"{stem}_{part}" if raster else part
    described = {"source": database.storable(os.fspath(source)), "name": name}
    return table, described | (raster.description() if raster else {})


def uploaded(database: Database, value: Any, samples: Table | None) -> list[Table]:
    """`value` is one layer, a list of them, or a dict of them by their names."""
    listed = value if isinstance(value, list | tuple) else [value]
    named = list(value.items()) if isinstance(value, Mapping) else [(None, source) for source in listed]
    tables = []
    for number, (name, source) in enumerate(named, start=1):
        try:
            table, described = of_source(database, source, samples)
        except RasterError as error:
            raise MapiError(*error.args) from None
        if name is not None and not isinstance(table, TemporaryTable):
            # The name travels in the table's comment, and that of a user's own table is theirs.
            table = database.store(f"TABLE {table.in_query}")
        if isinstance(table, TemporaryTable):
            name = name or described.get("name") or f"layer{number}"
            table.describe(json.dumps(described | {"name": database.storable(str(name))}))
        tables.append(table)
    return tables
