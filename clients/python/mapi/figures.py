"""Figures, which the server draws as SVG."""

import os
import tempfile
from pathlib import Path
from typing import Any

from mapi import coast as world
from mapi import geodata
from mapi.errors import MapiError
from mapi.programs import MissingProgramError, run
from mapi.tables import Table

# A map of 900 pixels then has 300 dots to the inch across a page.
PNG_ZOOM = "2.5"


class Figure:
    """It shows in a notebook. `svg` is its text."""

    def __init__(self, svg: str) -> None:
        self.svg = svg

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return "<mapi figure; save it as .svg, .png or .pdf>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """As SVG, PNG or PDF, by the name's ending. The last two need the program rsvg-convert."""
        path = Path(path).absolute()
        kind = path.suffix.lower().removeprefix(".")
        if kind not in ("svg", "png", "pdf"):
            raise MapiError(f"a figure cannot be saved as {path.name}", "End its name with .svg, .png or .pdf.")
        if kind == "svg":
            path.write_text(self.svg, encoding="utf-8")
            return
        with tempfile.TemporaryDirectory() as scratch:
            source = Path(scratch, "figure.svg")
            self.save(source)
            zoom = PNG_ZOOM if kind == "png" else "1"
            run("rsvg-convert", "--format", kind, "--zoom", zoom, "--output", path, source)


def with_backdrop(cells: Table, overlays: Any = None, coast: bool | None = None, **look: Any) -> dict[str, Any]:
    """The options of a map, with its overlays as tables. `coast` is drawn by default where it suits the map's scale."""
    database = cells.database
    database.begin_step()
    if overlays is None:
        overlays = []
    elif not isinstance(overlays, list | tuple):
        overlays = [overlays]
    tables = [geodata.beside(geodata.as_table(database, overlay), cells.srid) for overlay in overlays]
    if coast is not False and (land := find_land(cells, is_wanted=bool(coast))):
        tables.append(land)
    return look | {"overlays": tables or None}


def find_land(cells: Table, is_wanted: bool) -> Table | None:
    try:
        land = world.land_around(cells, at_any_scale=is_wanted)
    except MissingProgramError:
        if is_wanted:
            raise
        return None
    if is_wanted and land is None:
        hint = "It needs a reference system, a coast on the map, and mapi's conda package or Debian's qgis-common or python-cartopy-data."
        cells.database.warn("no coast was drawn", hint)
    return land
