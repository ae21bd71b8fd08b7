"""The files of a result."""

import contextlib
import json
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mapi import geopackage
from mapi.database import Database
from mapi.figures import Figure
from mapi.inputs import check_none_is_replaced
from mapi.programs import MissingProgramError, require
from mapi.tables import PLAIN_TYPES, Table, as_plain, quoted

# QGIS, GDAL and SQLite keep statistics, overviews and unwritten pages beside a file, and would apply them to a new one.
SIDE_FILES = {
    ".tif": [".aux.xml", ".ovr", ".msk"],
    ".png": [".aux.xml"],
    ".gpkg": [".aux.xml", "-wal", "-shm", "-journal"],
}


class Output:
    """A directory that is being filled. Files whose program is missing are left out, with a warning."""

    def __init__(self, database: Database, scratch: Path) -> None:
        self.database = database
        self.scratch = scratch

    def names(self) -> list[str]:
        return sorted(path.name for path in self.scratch.iterdir())

    def warn_of_missing_programs(self, has_layers: bool) -> None:
        """It comes before the report, which lists the warnings."""
        needs = {"PNG or PDF": ["rsvg-convert"], "GeoPackage or GeoTIFF": ["ogr2ogr", "gdal_rasterize"] * has_layers}
        for files, programs in needs.items():
            try:
                require(*programs)
            except MissingProgramError as error:
                self.database.warn(f"no {files} is written, since {error.message}", error.hint)

    def figure(self, name: str, figure: Figure) -> None:
        with contextlib.suppress(MissingProgramError):
            for kind in ("svg", "png", "pdf"):
                figure.save(self.scratch / f"{name}.{kind}")

    def layers(
        self, name: str, layers: dict[str, Table], raster_columns: list[str], grid: dict[str, Any] | None
    ) -> None:
        """The rasters are those of the layer cells. A map without any value, of which the report warns, has neither."""
        cells = layers.get("cells")
        if cells and not cells.value(f"count({quoted(raster_columns[0]).replace('%', '%%')})"):
            return
        package = self.scratch / f"{name}.gpkg"
        with contextlib.suppress(MissingProgramError):
            geopackage.write_geopackage(layers, package)
            if cells:
                for column in raster_columns:
                    geopackage.write_raster(cells, column, package, self.scratch / f"{column}.tif", grid)

    def sheet(self, name: str, table: Table) -> None:
        cells = [as_cell(column, kind) for column, kind in table.column_types().items() if kind in PLAIN_TYPES]
        table.write_csv(self.scratch / f"{name}.csv", cells)

    def record(self, summary: dict[str, Any], report: str) -> None:
        text = json.dumps(summary, indent=2, ensure_ascii=False) + "\n"
        # A file's name need not be UTF-8.
        (self.scratch / "run.json").write_text(text, encoding="utf-8", errors="replace")
        (self.scratch / "report.html").write_text(report, encoding="utf-8")


def as_cell(column: str, kind: str) -> str:
    """A spreadsheet would run a locus's name such as =1+1 or @cmd. After an apostrophe it is text."""
    name = quoted(column)
    if kind != "text":
        return as_plain(column, kind)
    is_formula = f"{name} ~ '^[[:space:]]*[-+=@]' AND {name} !~ '^[-+][0-9.]*$'"
    return f"CASE WHEN {is_formula} THEN chr(39) || {name} ELSE {name} END AS {name}"


def move_into(folder: Path, files: list[Path]) -> None:
    """All are first brought onto the folder's disk, so that a full one leaves the files of an earlier run whole."""
    drafts = {file: folder / f".{file.name}.{secrets.token_hex(4)}" for file in files}
    try:
        for file, draft in drafts.items():
            shutil.copyfile(file, draft)
        for file, draft in drafts.items():
            for ending in SIDE_FILES.get(file.suffix, []):
                (folder / f"{file.name}{ending}").unlink(missing_ok=True)
            draft.replace(folder / file.name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


@contextlib.contextmanager
def writing(database: Database, folder: str | os.PathLike[str], inputs: list[Path]) -> Iterator[Output]:
    """The files are written elsewhere first, so that a run that fails or is killed leaves the folder as it was."""
    folder = Path(folder).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        output = Output(database, Path(scratch))
        yield output
        check_none_is_replaced(inputs, folder, output.names())
        move_into(folder, list(output.scratch.iterdir()))
