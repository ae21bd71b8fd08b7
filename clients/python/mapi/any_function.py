"""`call`, which takes files and rows in order as the analyses do."""

from typing import Any

from mapi import frames, geodata
from mapi.database import Database, chosen
from mapi.errors import MapiError
from mapi.functions import Call, argument_types, checked_types, with_names
from mapi.inputs import file_and_layer
from mapi.reading import is_path, read, reading_options
from mapi.tables import Table

DATA_ARGUMENTS = {"metric", "genotypes", "data"}
# The functions that read a relation's file by itself. Any other is a GIS file.
READERS = {
    "samples": "mapi_read_samples",
    "sites": "mapi_read_counts",
    "genotypes": "mapi_read_genotypes",
    "metric": "mapi_read_metric",
    "weights": "mapi_read_metric",
}
ID_COLUMNS = {"ind", "id", "sample", "name", "ind1", "row.names", "row_names", "index"}


def is_file(value: Any) -> bool:
    """A bare word is a table's name, whatever files and folders are called so."""
    if isinstance(value, str):
        return ("." in value or "/" in value) and file_and_layer(value) is not None
    return is_path(value)


def is_table(value: Any) -> bool:
    return isinstance(value, Table) or (isinstance(value, str) and not is_file(value))


def has_ids(data: Any) -> bool:
    """Whether the server finds them, when it takes the data for a relation."""
    frame = frames.as_frame(data)
    names = [str(name) for name in frame.columns]
    # A wide metric has the ids in its first column, which may be called anything, and again as the others' names.
    is_wide = len(names) > 1 and not set(names[1:]).isdisjoint(map(str, frame.iloc[:, 0]))
    is_labelled = frames.has_ids_in_index(frame) or is_wide or any(name.lower() in ID_COLUMNS for name in names)
    return is_labelled and (isinstance(data, dict) or hasattr(data, "index"))


def with_study(database: Database, arguments: dict[str, Any], types: dict[str, str]) -> dict[str, Any]:
    """Samples and data that are no relations as they stand are read and matched by mapi_load."""
    data = next((name for name in DATA_ARGUMENTS & arguments.keys() if types.get(name) == "regclass"), None)
    if data is None or "samples" not in arguments:
        return arguments
    given = [arguments["samples"], arguments[data]]
    for_reading = arguments.keys() & reading_options(database) - types.keys()
    if any(map(is_table, given)) or not (for_reading or any(is_file(each) or not has_ids(each) for each in given)):
        return arguments
    options = {name: arguments[name] for name in arguments.keys() & {*for_reading, "srid"}}
    study = read(*given, database=database, **options)
    if data == "genotypes" and study.any_genotypes is None:
        hint = "Pass no metric, and thin the loci of a genome that the memory does not hold."
        raise MapiError("the genotypes themselves are needed", hint)
    table = getattr(study, "any_genotypes" if data == "genotypes" else data)
    kept = {name: value for name, value in arguments.items() if name not in for_reading}
    return kept | {"samples": study.samples, data: table}


def read_relation(database: Database, path: Any, argument: str, srid: int | None) -> Table:
    if argument not in READERS:
        return geodata.as_table(database, path)
    options = {"srid": srid} if "srid" in argument_types(database, READERS[argument]) else {}
    return Call(database, READERS[argument], path, **options).store()


def call(function: str, /, *in_order: Any, database: Database | str | None = None, **by_name: Any) -> Any:
    """Any function of the extension, as in call("mapi_grid_auto", samples, beta=0.5).

    A relation may be a data frame, an array, a file or a table's name; samples and their data are matched as by `read`,
    with its options. A file is a path, and a geometry a shape, a GeoDataFrame or a GIS file. Rows come back as a
    DataFrame, or as a GeoDataFrame if they have a geometry.
    """
    database = chosen(database)
    types = checked_types(database, function)
    arguments = with_study(database, with_names(function, types, in_order, by_name), types)
    for name, value in arguments.items():
        if types.get(name) == "regclass" and is_file(value):
            arguments[name] = read_relation(database, value, name, arguments.get("srid"))
    prepared = Call(database, function, **arguments)
    returns_rows = database.value("SELECT proretset FROM pg_proc WHERE oid = to_regproc(%s)", [function])
    return frames.download(prepared.store()) if returns_rows else prepared.value()
