"""The land around a map, from the world maps that are installed. The R package has the files beside this.

world_maps.csv lists the finest first, by their paths under /usr or under a conda environment. On a map that is smaller
than `smallest_map`, in metres, the coast would lie visibly beside the true one.
"""

import csv
from pathlib import Path

from mapi import conda, gis_files
from mapi.tables import Table

FOLDER = Path(__file__).parent


def text_of(name: str) -> str:
    return (FOLDER / name).read_text(encoding="utf-8")


def finest_world_map() -> dict[str, str] | None:
    listed = csv.DictReader(text_of("world_maps.csv").splitlines())
    homes = [home for home in (Path("/usr"), conda.environment()) if home]
    placed = (world | {"path": str(home / world["path"])} for world in listed for home in homes)
    return next((world for world in placed if Path(world["path"]).exists()), None)


def land_around(cells: Table, at_any_scale: bool) -> Table | None:
    """There is none if the map has no place on Earth, is too small for the world maps, or has no coast."""
    database = cells.database
    world = finest_world_map()
    if cells.srid == 0 or world is None:
        return None
    [window] = database.rows(text_of("window.sql").format(cells=cells.in_query))
    if not at_any_scale and window["size"] < float(world["smallest_map"]):
        return None
    box = [str(window[side]) for side in ("west", "south", "east", "north")]
    clipping = ("-spat", *box, "-clipsrc", "spat_extent")
    parts = gis_files.read_file(database, Path(world["path"]), world["layer"], clipping)
    land = database.store(text_of("land.sql").format(parts=parts.in_query, box=window["box"]))
    return land if land.value("count(*)") else None
