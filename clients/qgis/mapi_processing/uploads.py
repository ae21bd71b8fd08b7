"""The layers and files of a run, on their way to the server."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from . import files, layers, surfaces
from .connection import Connection
from .declared import Option

PARTS = "pg_temp.parts"


@dataclass(frozen=True)
class Run:
    """What Processing hands to one run."""

    parameters: dict[str, Any]
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback
    connection: Connection


def upload_parts(run: Run, data: list[Path]) -> None:
    run.feedback.setProgressText(f"Reading {data[0].name}")
    run.connection.rows(files.CREATE_PARTS.format(PARTS))
    size = sum(path.stat().st_size for path in data)
    for number, row in enumerate(files.numbered_parts(data)):
        run.connection.rows(f"INSERT INTO {PARTS} VALUES (%s, %s, %s)", list(row))
        run.feedback.setProgress(min(100, 100 * number * files.PART_SIZE / size))


def read(run: Run, points: Any, system: layers.System, data: list[Path], options: dict[str, Any]) -> dict[str, Any]:
    """Returns the receipt of mapi_load. `data` is empty for sites."""
    sheet = layers.as_sheet(points, system.request(run.context), options.get("id_column"))
    options = options | {"srid": system.srid or None, "x_column": "1", "y_column": "2"}
    options["samples_file"] = run.connection.storable(points.sourceName())
    if data:
        upload_parts(run, data)
        options |= {"data_parts": PARTS} | files.described(data, run.connection.storable)
        options["companions"] = {name: files.as_option(content) for name, content in options["companions"].items()}
        if len(data) == 1:
            options["data_file"] = run.connection.storable(str(data[0]))
    call = "SELECT mapi_load('pg_temp.input', %s, options => %s::jsonb)"
    return dict(run.connection.value(call, [sheet, json.dumps(options)]))


def uploaded(run: Run, option: Option, value: Any, system: layers.System, samples: str | None) -> Any:
    """An option's value as the server takes it. `samples` is their table."""
    table = f"pg_temp.option_{option.name}"
    if option.type in ("surface", "surfaces"):
        request = system.request(run.context)
        tables = [
            surfaces.upload(run.connection, f"{table}_{at}", layer, system, request, samples)
            for at, layer in enumerate(value)
        ]
        return tables if option.type == "surfaces" else tables[0]
    if option.type == "area":
        return layers.as_geometry(value, system.request(run.context), system.srid, option.name)
    if option.type == "pairs":
        run.connection.rows(f"CREATE TABLE {table} AS SELECT * FROM mapi_read_metric(%s)", [Path(value).read_bytes()])
    elif option.type in ("layer", "table"):
        layers.upload(run.connection, table, value, system.request(run.context), system.srid)
    else:
        return value
    return table
