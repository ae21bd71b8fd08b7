"""The result of any analysis: its tables as data frames, its words, its figures and its files."""

import os
from pathlib import Path
from typing import Any

from mapi import files, frames
from mapi.backdrop import with_backdrop
from mapi.declared import Analysis
from mapi.errors import UNUSABLE_DATA, MapiError
from mapi.figures import Figure
from mapi.functions import Call, option_types, refuse_unknown
from mapi.geopackage import Layer, Rasters
from mapi.inputs import files_among
from mapi.messages import Message
from mapi.output import Output, writing
from mapi.reading import Study
from mapi.tables import ResultTables, Table


class Result:
    """Each table of the analysis is an attribute: a GeoDataFrame if it has places, and else a DataFrame.

    It is None if this run has no such table. `summary` has the parameters, the seed, what was read, the warnings,
    and in words the `result` and the `methods`.
    """

    def __init__(
        self,
        analysis: Analysis,
        study: Study | None,
        options: dict[str, Any],
        stored: ResultTables,
        summary: dict[str, Any],
        messages: list[Message],
    ) -> None:
        self.analysis = analysis
        self.database = stored.database
        self.study = study
        self.options = options
        self.stored = stored
        self.messages = messages
        # The report ends with it. Without one, it ends with the SQL.
        self.command: str | None = None
        # `save` never replaces these files.
        self.inputs: list[Path] = files_among(options) + (study.inputs if study else [])
        # This is the unit of its lengths, if that is known.
        self.unit: str | None = summary["unit"] or None
        self.database.take_early_snapshots()
        self.summary: dict[str, Any] = summary | {
            "input": study.receipt if study else None,
            "warnings": [message.text for message in messages if message.is_warning],
            "notices": [message.text for message in messages if not message.is_warning],
        }

    @property
    def tables(self) -> dict[str, Table]:
        return self.stored.tables

    def __repr__(self) -> str:
        return "\n".join(filter(None, [self.summary["read"], self.summary["brief"]]))

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __getattr__(self, part: str) -> Any:
        # While a result is unpickled it has no attributes yet.
        if "analysis" not in vars(self) or all(table["name"] != part for table in self.analysis.tables):
            raise AttributeError(f"'{type(self).__name__}' object has no attribute '{part}'")
        frame = self.download(part) if part in self.tables else None
        setattr(self, part, frame)
        return frame

    def download(self, part: str) -> Any:
        frame = frames.download(self.tables[part])
        if not self.options.get("keep_permutations"):
            frame = frame.drop(columns="permuts", errors="ignore")
        if part not in ("points", "individuals") or self.study is None or "pooled" in self.summary:
            return frame
        # The server sorts the samples by their ids, as text; users expect the order in which they gave them.
        rows = {row["ind"]: at for at, row in enumerate(self.study.samples.select("ind"))}
        return frame.sort_values("ind", key=lambda ids: ids.map(rows), ignore_index=True)

    def has_map(self, figure: str | None) -> bool:
        """`figure` may name several panels, and None is the main figure."""
        available = [each for each in self.analysis.figures if each["name"] in self.summary["figures"]]
        names = [name.strip().lower() for name in (figure or "").split(",")]
        drawn = [each for each in available if each["name"] in names] if figure else available[:1]
        return any(each["is_map"] for each in drawn)

    def as_options(self, figure: str | None, look: dict[str, Any]) -> dict[str, Any]:
        """A map that has a place gets its overlays and its coast."""
        refuse_unknown("a figure", look, {*option_types(self.database, "draw"), "coast"})
        if self.unit != self.summary["unit"]:
            look = {"unit": self.unit} | look
        layers = (self.tables.get(part["name"]) for part in self.analysis.tables if part["is_layer"])
        mapped = next(filter(None, layers), None)
        if not (mapped and self.has_map(figure)):
            return look
        if self.study and (look.get("colour_by") or look.get("label_by")):
            look = {"sample_table": self.study.samples} | look
        return with_backdrop(mapped, habitat=self.options.get("habitat"), **look)

    def plot(self, figure: str | None = None, **look: Any) -> Figure:
        """Draws the main figure, or another of `summary["figures"]`. Several names with commas between become panels.

        `look` has the options of mapi_draw. For a map, `overlays` and `clip` may be GIS files or GeoDataFrames,
        `background` is a raster, and `coast` says whether to draw the land.
        """
        return Figure(Call(self.database, "mapi_draw", self.stored, figure, self.as_options(figure, look)).value())

    def _repr_svg_(self) -> str | None:
        try:
            return self.plot().svg if self.analysis.figures[0]["name"] in self.summary["figures"] else None
        except MapiError as error:
            # A notebook then shows the words.
            if error.sqlstate != UNUSABLE_DATA:
                raise
            return None

    def report(self, **look: Any) -> str:
        """The report as HTML. `look` is as for `plot`."""
        with self.database.recording(self.messages) as messages:
            return self.report_with(messages, look)

    def report_with(self, messages: list[Message], look: dict[str, Any]) -> str:
        options = self.as_options(None, look)
        told = {message: self.database.storable(f"{message.text}. {message.hint}".strip()) for message in messages}
        warnings = [text for message, text in told.items() if message.is_warning]
        notices = [text.removesuffix(".") for message, text in told.items() if not message.is_warning]
        further = {"warnings": warnings, "notices": notices, "command": self.command}
        return str(Call(self.database, "mapi_report", self.stored, options | further).value())

    def save(self, folder: str | os.PathLike[str], **look: Any) -> list[str]:
        """Writes the figures, the tables and report.html, and returns their names. `look` is as for `plot`."""
        inputs = self.inputs + files_among(look)
        with self.database.recording(self.messages) as messages, writing(self.database, folder, inputs) as output:
            self.write(output, messages, look)
            return output.names()

    def write(self, output: Output, messages: list[Message], look: dict[str, Any]) -> None:
        """`messages` grows with what is said while it writes."""
        plan = self.summary["files"]
        package = plan["package"]
        output.warn_of_missing_programs(has_layers=package is not None)
        report = self.report_with(messages, look)
        for name, svg in files.figures_in(report).items():
            output.figure(name, Figure(svg))
        for name, part in plan["sheets"].items():
            output.sheet(name, self.tables[part])
        if package:
            layers = [
                Layer(layer["name"], self.tables[layer["part"]], layer["group"]) for layer in plan["package_layers"]
            ]
            if output.layers(package["name"], layers, self.rasters(package, look)) and package["has_project"]:
                options = {"format": "qgis", "title": look.get("title")}
                output.text(f"{package['name']}.qgs", Call(self.database, "mapi_report", self.stored, options).value())
        output.record(self.summary, report)

    def rasters(self, package: dict[str, Any], look: dict[str, Any]) -> Rasters | None:
        """The columns of the cells that are also written as GeoTIFF: the one that the map shows, and any others."""
        if "cells" not in self.tables:
            return None
        shown = package["raster_column"] or look.get("value_column") or self.summary["shown_columns"][0]
        return Rasters(self.tables["cells"], [shown, *package["more_rasters"]], self.summary.get("raster_grid"))
