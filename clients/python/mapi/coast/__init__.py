"""The land around a map, from the world maps that are installed. The R package has the files beside this.

world_maps.csv lists the finest first, by their paths under /usr or under a conda environment. On a map that is smaller
than `smallest_map`, in metres, the coast would lie visibly beside the true one. On a much larger one it is a smudge.
"""

import csv
import math
from pathlib import Path

from mapi import conda, gis_files
from mapi.database import Database
from mapi.tables import Table

FOLDER = Path(__file__).parent


def text_of(name: str) -> str:
    return (FOLDER / name).read_text(encoding="utf-8")


def world_map_for(size: float, at_any_scale: bool) -> dict[str, str] | None:
    """Returns the coarsest that suits a map of this size. If none does, `at_any_scale` takes the finest."""
    listed = csv.DictReader(text_of("world_maps.csv").splitlines())
    homes = [home for home in (Path("/usr"), conda.environment()) if home]
    placed = (world | {"path": str(home / world["path"])} for world in listed for home in homes)
    installed = [world for world in placed if Path(world["path"]).exists()]
    suitable = [world for world in installed if float(world["smallest_map"]) <= size]
    finest = installed[0] if installed and at_any_scale else None
    return max(suitable, key=lambda world: float(world["smallest_map"]), default=finest)


def whole_world(database: Database) -> Table | None:
    world = world_map_for(math.inf, at_any_scale=True)
    return gis_files.read_file(database, Path(world["path"]), world["layer"]) if world else None


def land_around(cells: Table, at_any_scale: bool) -> Table | None:
    """There is none if the map has no place on Earth, is too small for the world maps, or has no coast."""
    database = cells.database
    if cells.srid == 0:
        return None
    [window] = database.rows(text_of("window.sql").format(cells=cells.in_query))
    world = world_map_for(window["size"], at_any_scale)
    if world is None:
        return None
    box = [str(window[side]) for side in ("west", "south", "east", "north")]
    clipping = ("-spat", *box, "-clipsrc", "spat_extent")
    parts = gis_files.read_file(database, Path(world["path"]), world["layer"], clipping)
    land = database.store(text_of("land.sql").format(parts=parts.in_query, box=window["box"]))
    return land if land.value("count(*)") else None
