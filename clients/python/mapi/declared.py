"""The analyses and their options, as the server declares them in analyses.json.

The QGIS plugin has a copy of both files, so this needs only the standard library.
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

CATALOGUE = json.loads(Path(__file__).with_name("analyses.json").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Option:
    name: str
    group: str
    type: str
    default: Any
    description: str

    @property
    def help(self) -> str:
        """The description, with the default if that is a value to know."""
        if self.default is None or self.type == "boolean" or self.default == "Infinity":
            return self.description
        values = self.default if isinstance(self.default, list) else [self.default]
        shown = ",".join(f"{value:g}" if isinstance(value, float) else str(value) for value in values)
        return f"{self.description} The default is {shown}."


def options_in(listed: list[dict[str, Any]]) -> list[Option]:
    return [Option(**option) for option in listed]


@dataclass(frozen=True)
class Analysis:
    name: str
    generator: str
    title: str
    purpose: str
    help: str
    reads: str
    tables: list[dict[str, Any]]
    figures: list[dict[str, Any]]
    shown_columns: list[str]
    package: dict[str, Any] | None
    options: list[Option]
    idle_look: list[str]

    @property
    def is_of_sites(self) -> bool:
        return self.reads == "sites"

    @property
    def can_do_without_samples(self) -> bool:
        return self.reads == "metric_or_nothing"

    @property
    def can_do_without_data(self) -> bool:
        return self.reads in ("sites", "genotypes_metric_or_nothing")

    @property
    def reading_options(self) -> list[Option]:
        return options_in(CATALOGUE["sites_reading" if self.is_of_sites else "study_reading"])

    @property
    def own_options(self) -> list[Option]:
        """An option that reading has too, such as method, is applied there."""
        for_reading = {option.name for option in self.reading_options}
        return [option for option in self.options if option.name not in for_reading]

    @property
    def look_options(self) -> list[Option]:
        """Those of its main figure that a user may have reason to set."""
        options = options_in(CATALOGUE["map_look" if self.figures[0]["is_map"] else "plot_look"])
        return [option for option in options if option.name not in self.idle_look]

    @property
    def table_files(self) -> list[str]:
        """The names of the CSV files and the GeoPackage that its result may be saved in."""
        sheets = [f"{part['sheet']}.csv" for part in self.tables if part["sheet"]]
        return [*sheets, *([f"{self.package['name']}.gpkg"] if self.package else [])]


ANALYSES = {each["name"]: Analysis(**each | {"options": options_in(each["options"])}) for each in CATALOGUE["analyses"]}
