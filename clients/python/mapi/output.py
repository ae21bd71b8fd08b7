"""The files of a result."""

import contextlib
import json
import os
import secrets
import shutil
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from mapi.database import Database
from mapi.figures import Figure
from mapi.geopackage import Layer, Rasters, write_geopackage
from mapi.inputs import check_none_is_replaced
from mapi.programs import MissingProgramError, require
from mapi.tables import PLAIN_TYPES, Table, as_plain, quoted

# QGIS, GDAL and SQLite keep statistics, overviews and unwritten pages beside a file, and would apply them to a new one.
SIDE_FILES = {
    ".tif": [".aux.xml", ".ovr", ".msk"],
    ".png": [".aux.xml"],
    ".gpkg": [".aux.xml", "-wal", "-shm", "-journal"],
}
# So many figures are converted at once. A job on a cluster sees more cores than it may use.
MOST_CONVERSIONS = 4


class Output:
    """A directory that is being filled. Files whose program is missing are left out, with a warning."""

    def __init__(self, database: Database, scratch: Path, pool: ThreadPoolExecutor) -> None:
        self.pool = pool
        self.stop = threading.Event()
        self.conversions: list[Future[None]] = []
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
        """Other programs convert it, while the tables are written."""
        figure.save(self.scratch / f"{name}.svg")
        for kind in ("png", "pdf"):
            self.conversions.append(self.pool.submit(figure.convert, self.scratch / f"{name}.{kind}", kind, self.stop))

    def wait_for_figures(self) -> None:
        for conversion in self.conversions:
            with contextlib.suppress(MissingProgramError):
                conversion.result()

    def layers(self, name: str, layers: list[Layer], rasters: Rasters | None) -> bool:
        """Tells whether it wrote the GeoPackage. A map without any value, of which the report warns, has none."""
        if not layers or (rasters and not rasters.has_values()):
            return False
        package = self.scratch / f"{name}.gpkg"
        with contextlib.suppress(MissingProgramError):
            write_geopackage(layers, package)
            if rasters:
                rasters.write(layers, package)
        return package.exists()

    def text(self, name: str, text: str) -> None:
        # A file's name in it need not be UTF-8.
        (self.scratch / name).write_text(text, encoding="utf-8", errors="replace")

    def sheet(self, name: str, table: Table) -> None:
        cells = [as_cell(column, kind) for column, kind in table.column_types().items() if kind in PLAIN_TYPES]
        table.write_csv(self.scratch / f"{name}.csv", cells)

    def record(self, summary: dict[str, Any], report: str) -> None:
        self.text("run.json", json.dumps(summary, indent=2, ensure_ascii=False) + "\n")
        self.text("report.html", report)
        self.wait_for_figures()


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
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_CONVERSIONS))
        output = Output(database, Path(scratch), pool)
        try:
            yield output
        finally:
            output.stop.set()
            pool.shutdown(cancel_futures=True)
        check_none_is_replaced(inputs, folder, output.names())
        move_into(folder, list(output.scratch.iterdir()))
