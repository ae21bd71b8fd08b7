"""A raster on its way to the server: as tiles in PostGIS's well-known binary, which needs no postgis_raster there.

The QGIS plugin has a copy of this module, so it needs only the standard library.
"""

from __future__ import annotations

import math
import struct
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Protocol

# EXTERNAL spares the time of compressing the tiles.
CREATE_TILES = "CREATE TABLE {0} (rast bytea); ALTER TABLE {0} ALTER rast SET STORAGE EXTERNAL"
# The samples' box, with half of its longer side as a margin, in the order of GDAL's -projwin.
WINDOW = """SELECT ARRAY[min(x) - margin, max(y) + margin, max(x) + margin, min(y) - margin] FROM {0},
            (SELECT greatest(max(x) - min(x), max(y) - min(y)) / 2 AS margin FROM {0}) AS reach GROUP BY margin"""
# GDAL would otherwise read an ASCII grid in single precision.
SETTINGS = {"AAIGRID_DATATYPE": "Float64"}
# A larger raster is cut to the samples' surroundings, and then thinned to what the server would keep of it.
MOST_PIXELS_WHOLE = 4e6
MOST_PIXELS = 16e6
MOST_COLUMNS = 2**16 - 1
TILE_BYTES = 4 << 20
FIT_SINGLE_PRECISION = {"Byte", "Int8", "Int16", "UInt16", "Float32"}
# These are PostGIS's codes for the two types, with the flag that the band has a value for no data.
BAND_TYPES = {"f": 0x40 | 10, "d": 0x40 | 11}
SAVE_WITH_CODE = "Save it with a value for no data, as by gdalwarp -ot Float32 -dstnodata -9999."


class RasterError(Exception):
    """Its arguments are the cause and the remedy."""


class Gdal(Protocol):
    def info(self, source: str) -> dict[str, Any]: ...

    def translate(self, source: str, target: str, options: list[str]) -> None: ...


@dataclass(frozen=True)
class Window:
    corners: Sequence[float]
    # The samples' reference system, as GDAL takes it.
    system: str | None


@dataclass(frozen=True)
class Pixels:
    """How some numbers in the machine's own byte order lie on the ground. `kind` is f or d, as struct has them."""

    transform: Sequence[float]
    columns: int
    kind: str
    no_data: float

    def tiles(self, numbers: BinaryIO) -> Iterator[bytes]:
        x, width, skew_x, y, skew_y, height = self.transform
        row_bytes = self.columns * struct.calcsize(self.kind)
        at_once = min(max(TILE_BYTES // row_bytes, 1), MOST_COLUMNS)
        for number, pixels in enumerate(iter(lambda: numbers.read(at_once * row_bytes), b"")):
            placing = (width, height, x, y + number * at_once * height, skew_x, skew_y)
            header = struct.pack(
                "=BHH6diHH", sys.byteorder == "little", 0, 1, *placing, 0, self.columns, len(pixels) // row_bytes
            )
            yield header + struct.pack(f"=B{self.kind}", BAND_TYPES[self.kind], self.no_data) + pixels


def system_of(info: dict[str, Any]) -> str | None:
    text = info.get("coordinateSystem", {}).get("wkt", "")
    return None if not text or text.startswith(("ENGCRS", "LOCAL_CS")) else str(text)


def class_names(info: dict[str, Any], band: dict[str, Any]) -> dict[str, str]:
    """They are the band's categories, or the first texts of its attribute table."""
    if categories := band.get("categories"):
        return {str(value): name for value, name in enumerate(categories) if name}
    table = band.get("rat") or info.get("rat") or {}
    fields = table.get("fieldDefn", [])
    values = [field["index"] for field in fields if field["name"].lower() in ("value", "id")]
    texts = [field["index"] for field in fields if field["type"] == 2]
    rows = [row["f"] for row in table.get("row", [])] if values and texts else []
    return {str(int(row[values[0]])): row[texts[0]] for row in rows if row[texts[0]]}


class Raster:
    """One band of a file. `shown` is the file as the user named it."""

    def __init__(self, gdal: Gdal, source: str, info: dict[str, Any], band: int | None, shown: str) -> None:
        self.gdal = gdal
        self.source = source
        self.info = info
        bands = info.get("bands", [])
        if not bands:
            raise RasterError(f"{shown} holds several rasters", "Save the one that is meant as a GeoTIFF.")
        if (band is None and len(bands) > 1) or not 1 <= (1 if band is None else band) <= len(bands):
            count = "1 band" if len(bands) == 1 else f"{len(bands)} bands"
            raise RasterError(f"{shown} has {count}", f"Name the one that is meant, as in {shown}:1")
        if "geoTransform" not in info:
            raise RasterError(f"{shown} is a picture without coordinates", "Save it as a GeoTIFF from a GIS.")
        self.band = bands[(band or 1) - 1]
        if self.band.get("mask", {}).get("flags") and "noDataValue" not in self.band:
            raise RasterError(f"{shown} marks its missing pixels by a mask", SAVE_WITH_CODE)
        self.stride = 1

    def description(self) -> dict[str, Any]:
        """The server reads it from the table's comment. It is whole only once the tiles are made."""
        return {"system": system_of(self.info), "classes": class_names(self.info, self.band), "stride": self.stride}

    def part_in(self, window: Window | None, scratch: str) -> list[int]:
        """Returns the first column and row, and their numbers. The server tells if the raster misses the samples."""
        columns, rows = self.info["size"]
        whole = [0, 0, columns, rows]
        x, width, _, y, _, height = self.info["geoTransform"]
        if window is None or columns * rows <= MOST_PIXELS_WHOLE or height > 0:
            return whole
        corners = list(window.corners)
        if window.system and system_of(self.info):
            view = str(Path(scratch, "window.vrt"))
            options = ["-of", "VRT", "-projwin", *map(repr, corners), "-projwin_srs", window.system]
            try:
                self.gdal.translate(self.source, view, options)
            except RasterError:
                return whole
            seen = self.gdal.info(view)["cornerCoordinates"]
            corners = [*seen["upperLeft"], *seen["lowerRight"]]
        left, right = (min(max(round((side - x) / width), 0), columns) for side in corners[::2])
        top, bottom = (min(max(round((side - y) / height), 0), rows) for side in corners[1::2])
        return [left, top, right - left, bottom - top] if left < right and top < bottom else whole

    def tiles(self, window: Window | None) -> Iterator[bytes]:
        x, width, skew_x, y, skew_y, height = self.info["geoTransform"]
        is_single = self.band["type"] in FIT_SINGLE_PRECISION and "scale" not in self.band
        no_data = float(self.band.get("noDataValue", math.nan))
        with tempfile.TemporaryDirectory() as scratch:
            left, top, columns, rows = part = self.part_in(window, scratch)
            self.stride = math.ceil(max(math.sqrt(columns * rows / MOST_PIXELS), columns / MOST_COLUMNS))
            size = [max(columns // self.stride, 1), max(rows // self.stride, 1)]
            options = [
                "-of",
                "ENVI",
                "-b",
                str(self.band["band"]),
                "-unscale",
                "-ot",
                "Float32" if is_single else "Float64",
            ]
            target = Path(scratch, "pixels")
            self.gdal.translate(
                self.source, str(target), [*options, "-srcwin", *map(str, part), "-outsize", *map(str, size)]
            )
            transform = [
                x + left * width,
                width * columns / size[0],
                skew_x,
                y + top * height,
                skew_y,
                height * rows / size[1],
            ]
            # The server takes the largest numbers for no data anyway, and they may not fit single precision.
            pixels = Pixels(transform, size[0], "f" if is_single else "d", no_data if abs(no_data) < 1e30 else math.nan)
            with target.open("rb") as numbers:
                yield from pixels.tiles(numbers)
