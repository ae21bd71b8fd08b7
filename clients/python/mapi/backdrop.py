"""What a map is drawn with, on its way to the server: overlays, the land, a raster beneath, and polygons to clip by."""

import os
from typing import Any

from mapi import coast as world
from mapi import geodata, surfaces
from mapi.errors import MapiError
from mapi.programs import MissingProgramError
from mapi.tables import Table


def with_backdrop(
    cells: Table, overlays: Any = None, coast: bool | None = None, habitat: Any = None, **look: Any
) -> dict[str, Any]:
    """The options of a map, with its files as tables.

    `coast` is drawn by default where it suits the map's scale. `habitat` is that of the run.
    """
    database = cells.database
    database.begin_step()
    if overlays is None:
        overlays = []
    elif not isinstance(overlays, list | tuple):
        overlays = [overlays]
    tables = [geodata.beside(geodata.as_table(database, overlay), cells.srid) for overlay in overlays]
    clip = look.pop("clip", None)
    clips_to_land = is_word(clip, "land")
    land = find_land(cells, is_wanted=bool(coast) or clips_to_land) if coast is not False or clips_to_land else None
    if land and coast is not False:
        tables.append(land)
    if clips_to_land:
        look["clip"] = land
    elif is_word(clip, "habitat") and habitat is None:
        raise MapiError("the analysis had no habitat to clip the map to", "Give it one, or name a file of polygons.")
    elif clip is not None:
        look["clip"] = geodata.as_area(database, habitat if is_word(clip, "habitat") else clip, cells.srid)
    if look.get("background") is not None:
        look["background"] = as_background(look["background"], cells)
    if look.get("inset") and look.get("world") is None:
        look["world"] = world.whole_world(database)
    return look | {"overlays": tables or None}


def is_word(value: Any, word: str) -> bool:
    """A file of that name comes first."""
    return isinstance(value, str) and value == word and not os.path.isfile(word)


def as_background(source: Any, places: Table) -> Table:
    """Of a large raster, only the part around the `places` is sent."""
    return source if isinstance(source, Table) else surfaces.uploaded(places.database, [source], places)[0]


def find_land(cells: Table, is_wanted: bool) -> Table | None:
    try:
        land = world.land_around(cells, at_any_scale=is_wanted)
    except MissingProgramError:
        if is_wanted:
            raise
        return None
    if is_wanted and land is None:
        hint = "It needs a reference system, a coast on the map, and mapi's conda or Debian package or Debian's libmagics++-data."
        cells.database.warn("no coast was found for the map", hint)
    return land
