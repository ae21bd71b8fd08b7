"""Samples and their data, from files or data frames into tables."""

import contextlib
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from mapi import files, frames, point_layers
from mapi.database import Database, chosen
from mapi.errors import MapiError
from mapi.functions import Call, option_types, refuse_unknown
from mapi.gis_files import NoGeometryError
from mapi.inputs import file_and_layer, files_among
from mapi.messages import Message
from mapi.programs import MissingProgramError
from mapi.tables import Table, TemporaryTable, new_name

# This package fills in these options of mapi_load by itself.
OF_THE_UPLOAD = {
    "analysis",
    "samples_file",
    "data_file",
    "data_files",
    "data_parts",
    "companions",
    "ids_file",
    "overwrite",
    *files.FORETOLD,
}


@dataclass(repr=False)
class Study:
    """What `read` made of two files. `receipt` says how they were understood."""

    database: Database
    tables: dict[str, Table]
    receipt: dict[str, Any]
    messages: list[Message]
    inputs: list[Path]

    def __repr__(self) -> str:
        return str(self.receipt["read"])

    @property
    def samples(self) -> Table:
        return self.tables.get("samples") or self.tables["sites"]

    @property
    def genotypes(self) -> Table | None:
        return self.tables.get("genotypes")

    @property
    def any_genotypes(self) -> Table | None:
        """A whole genome is stored in a table of another form."""
        return self.genotypes or self.tables.get("genome")

    @cached_property
    def metric(self) -> Table:
        """An analysis of the genotypes themselves is spared their distances, so those may be computed only now."""
        if "metric" in self.tables:
            return self.tables["metric"]
        pairs = Call(self.database, "mapi_genetic_distance", self.any_genotypes, self.receipt["method"]).store()
        is_sample = f"IN (SELECT ind FROM {self.samples.in_query})"
        metric = self.database.store(f"SELECT * FROM {pairs.in_query} WHERE ind1 {is_sample} AND ind2 {is_sample}")
        metric.describe(self.samples.description())
        return metric

    @property
    def data(self) -> Table | None:
        """For a function that takes genotypes or a metric, as a variogram does."""
        return self.data_for("variogram")

    @property
    def uses_genotypes(self) -> bool:
        """Whether they are stored, and no distance was asked for in their place."""
        return self.genotypes is not None and self.data is self.genotypes

    @property
    def stated_srid(self) -> int | None:
        """0 if the coordinates were said to be plain lengths, which spares each analysis a warning."""
        return 0 if self.receipt["parameters"]["srid"] == 0 else None

    def data_for(self, analysis: str, method: str | None = None, n_bootstraps: int | None = None) -> Table | None:
        """The distance of another `method` is computed from the genotypes, and a bootstrap resamples their loci."""
        if method is not None and self.any_genotypes is not None:
            return self.any_genotypes
        if n_bootstraps and (part := self.receipt.get("data_for_bootstrap")):
            return self.tables.get(part)
        return self.tables.get(self.receipt.get("data_for", {}).get(analysis))

    def keep_genotypes_at_hand(self) -> None:
        """The server screens the genotypes that a metric's receipt names. On another connection their name is another."""
        metric = self.tables.get("metric")
        if metric is None or self.genotypes is None:
            return
        # Large genotypes may have ended with their connection, and the metric serves without them.
        with contextlib.suppress(MapiError):
            name = self.genotypes.name
            if isinstance(self.genotypes, TemporaryTable) and name != self.genotypes.first_name:
                receipt = json.loads(metric.description() or "{}")
                metric.describe(json.dumps(receipt | {"tables": receipt["tables"] | {"genotypes": name}}))


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def is_list_of_paths(source: Any) -> bool:
    return isinstance(source, list | tuple) and len(source) > 0 and all(map(is_path, source))


def sheet_of(database: Database, source: Any) -> frames.Sheet:
    return frames.Sheet(Path(source).read_bytes()) if is_path(source) else frames.as_sheet(database, source)


def sheet_of_samples(database: Database, source: Any) -> frames.Sheet:
    found = file_and_layer(os.fspath(source)) if is_path(source) else None
    if found and (found[1] or point_layers.may_be_layer(found[0])):
        try:
            return point_layers.read(database, *found)
        except (NoGeometryError, MissingProgramError):
            # The server names the format of any other file.
            if found[1] or found[0].is_dir() or found[0].suffix.lower() == ".shp":
                raise
    return sheet_of(database, source)


def is_same_file(first: Any, second: Any) -> bool:
    """Either may also name a layer of its file."""
    return os.fspath(first) == os.fspath(second) or (os.path.exists(first) and Path(second).samefile(first))


def refuse_folder(data: Path) -> None:
    if any((data / name).exists() for name in (".zgroup", ".zarray", "zarr.json")):
        raise MapiError(f"{data} is a Zarr folder, which is not read here", "Pass the VCF file that it was made from.")
    if data.is_dir():
        raise MapiError(f"{data} is a folder", "Pass the file of the genotypes or of the pairs' values.")


def name_of(source: Any) -> str:
    if is_list_of_paths(source):
        return ", ".join(map(os.fspath, source))
    return os.fspath(source) if is_path(source) else f"a {type(source).__name__}"


def with_implied(sheet: frames.Sheet, options: dict[str, Any], is_file: bool) -> dict[str, Any]:
    """A GeoDataFrame or a layer knows its reference system and its coordinates."""
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(given.get("srid"), str):
        given["srid"] = given["srid"].upper().removeprefix("EPSG:")
    if sheet.own_code and str(given.get("srid")) == str(sheet.own_code):
        del given["srid"]
    for name, own in sheet.options.items():
        if own is not None and str(given.setdefault(name, own)) != str(own):
            if is_file:
                raise MapiError(f"{name} is {given[name]}, but that of the layer is {own}", "Leave it out.")
            raise TypeError(f"{name} is {given[name]}, but that of the GeoDataFrame is {own}; leave it out")
    return given


def upload_parts(database: Database, data: Sequence[Path | bytes]) -> Table:
    name = new_name()
    with database.cursor() as cursor:
        cursor.execute(files.CREATE_PARTS.format(name))
        table = TemporaryTable(database, name)
        for row in files.numbered_parts(data):
            cursor.execute(f"INSERT INTO {name} VALUES (%s, %b, %s)", row)
    return table


def by_name(database: Database, paths: list[Path]) -> dict[str, bytes]:
    return {database.storable(path.name): path.read_bytes() for path in paths}


def load(database: Database, analysis: str | None, samples: Any, data: Any, options: dict[str, Any]) -> Study:
    """`data` is None for sites. If an `analysis` is named, only what that reads is made."""
    data = data[0] if is_list_of_paths(data) and len(data) == 1 else data
    paths = list(map(Path, data if is_list_of_paths(data) else filter(is_path, [data])))
    inputs = files_among(*filter(is_path, [samples, *paths, options.get("ids"), options.get("fam")]))
    with database.recording() as messages:
        sheet = sheet_of_samples(database, frames.with_labels_as_ids(samples, data))
    options = with_implied(sheet, options, is_path(samples)) | {"analysis": analysis}
    for role, source in {"samples": samples, "data": data}.items():
        if is_path(source):
            options[f"{role}_file"] = database.storable(name_of(source))
    if is_path(options.get("ids")):
        options["ids_file"] = by_name(database, [Path(options.pop("ids"))])
    if is_path(options.get("fam")):
        options["fam"] = Path(options["fam"]).read_bytes()
    with database.recording(messages) as messages:
        if paths:
            is_one_file = is_path(samples) and is_path(data) and is_same_file(samples, data)
            for path in [] if is_one_file else paths:
                refuse_folder(path)
            options |= files.described(paths, database.storable)
            # A pipe that holds both the places and the genotypes gives them only once.
            options["data_parts"] = upload_parts(database, [sheet.content] if is_one_file else paths)
        elif data is not None:
            options["data_parts"] = upload_parts(database, [frames.as_sheet(database, data).content])
        receipt = Call(database, "mapi_load", new_name(), sheet.content, options=options).value()
    receipt |= {"samples": name_of(samples), "data": None if data is None else name_of(data)}
    tables: dict[str, Table] = {part: TemporaryTable(database, name) for part, name in receipt["tables"].items()}
    if data is not None:
        # The run.json of release 0.2.0 has this key also where the distances are not needed.
        receipt["tables"].setdefault("metric", None)
    del options
    database.take_early_snapshots()
    return Study(database, tables, receipt, messages, inputs)


def reading_options(database: Database) -> set[str]:
    return option_types(database, "load").keys() - OF_THE_UPLOAD


def read(samples: Any, data: Any, *, database: Database | str | None = None, **options: Any) -> Study:
    """Reads where the samples are, and their genotypes or a value for each pair.

    Each is a file's path, a DataFrame or an array; `samples` may be a GeoDataFrame of points, and `data` the
    result of scipy's pdist, or a list of the files of one genome. `options` are those of mapi_load, such as srid, method and min_maf.
    """
    if data is None:
        raise MapiError("data is missing", "Pass genotypes, or a value for each pair.")
    database = chosen(database)
    refuse_unknown("read", options, reading_options(database))
    return load(database, None, samples, data, options)
