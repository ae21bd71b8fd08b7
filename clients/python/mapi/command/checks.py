"""What is wrong with a path or a colour shows before the analysis is run."""

import argparse
import math
import os
from pathlib import Path
from typing import Any

from mapi.command.options import flag, gis_flags
from mapi.errors import MapiError
from mapi.functions import Call
from mapi.inputs import check_none_is_replaced, file_and_layer, files_among
from mapi.reading import Study


def check_paths(arguments: argparse.Namespace) -> None:
    values = vars(arguments)
    data_files = [value for name, value in values.items() if isinstance(value, Path) and name != "out"]
    data_files += arguments.more_data
    for path in data_files:
        # A pipe whose reader closes it has lost its writer. A folder may be a layer, and so may FILE:LAYER.
        is_layer = not path.exists() and path in (arguments.samples, arguments.data) and file_and_layer(str(path))
        if not (path.is_fifo() or path.is_dir() or is_layer):
            path.open("rb").close()
    if arguments.out:
        arguments.out.mkdir(parents=True, exist_ok=True)
        if not os.access(arguments.out, os.W_OK):
            raise MapiError(f"{arguments.out} cannot be written to", "Pass another directory as --out.")
        # Only a table's file could well be an input too. Saving checks all the files again.
        inputs = files_among(*data_files, *map(values.get, gis_flags(arguments.analysis)))
        check_none_is_replaced(inputs, arguments.out, arguments.analysis.table_files)


def check_look(study: Study, look: dict[str, Any]) -> None:
    """Draws the samples alone, since a misspelt colour should not cost the analysis."""
    trial = {name: look.get(name) for name in ("palette", "shades", "upper_colour", "lower_colour", "unit")}
    # An end that is left to the data would here be that of the coordinates.
    if not any(map(math.isnan, look.get("limits", []))):
        trial["limits"] = look.get("limits")
    if any(value is not None for value in trial.values()):
        Call(study.database, "mapi_draw_map", study.samples, value_column="x", **trial).value()
    columns = list(study.samples.column_types())
    for name in ("colour_by", "label_by"):
        if name in look and look[name].lower() not in columns:
            hint = f"Its columns are {', '.join(column for column in columns if column != 'geom')}."
            raise MapiError(f"{flag(name)} names no column of SAMPLES: {look[name]}", hint)
