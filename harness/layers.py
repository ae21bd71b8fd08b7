"""Made-up layers of a landscape, as tables. An array has its northernmost row first, and NaN for no data."""

import json
import struct
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from harness.data import Array
from harness.server import Database

# This is the code of their type in the well-known binary of a raster.
DOUBLES = 11


def load_raster(
    database: Database,
    name: str,
    values: Array,
    west: float = 0,
    south: float = 0,
    step: float = 1,
    **described: object,
) -> None:
    """`described` goes into the table's comment, as a client's name, system and classes do."""
    rows, columns = values.shape
    header = struct.pack("<BHH6diHH", 1, 0, 1, step, -step, west, south + step * rows, 0, 0, 0, columns, rows)
    band = struct.pack("<Bd", DOUBLES, 0) + values.astype("<f8").tobytes()
    database.store(name, "SELECT %b::bytea AS rast", header + band)
    database.rows(
        database.value("SELECT format('COMMENT ON TABLE %%s IS %%L', %s::text, %s::text)", name, json.dumps(described))
    )


def read_ascii_grid(path: Path) -> tuple[Array, float, float, float]:
    """Returns the values, the west, the south and the step."""
    header = [float(line.split()[1]) for line in path.read_text().splitlines()[:6]]
    values = np.loadtxt(path, skiprows=6)
    return np.where(values == header[5], np.nan, values), header[2], header[3], header[4]


def smooth_field(random: np.random.Generator, shape: tuple[int, int], width: float = 3) -> Array:
    """White noise under a Gaussian kernel of this deviation, standardised. It is cut from a larger field."""
    margin = round(4 * width)
    field = gaussian_filter(random.standard_normal(np.add(shape, 2 * margin)), width)[margin:-margin, margin:-margin]
    return np.asarray((field - field.mean()) / field.std(ddof=1))


def value_at(values: Array, points: Array) -> Array:
    """The points are in cells from the south-western corner."""
    return np.asarray(values[len(values) - 1 - points[:, 1].astype(int), points[:, 0].astype(int)])
