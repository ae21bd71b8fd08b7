"""The classes of results that release 0.2.0 has, with the names that it gave their tables and figures."""

import os
from functools import cached_property
from typing import Any

from mapi.backdrop import with_backdrop
from mapi.errors import MapiError
from mapi.figures import Figure
from mapi.functions import Call
from mapi.reading import name_of
from mapi.result import Result
from mapi.running import run_on
from mapi.tables import Table

# These arguments of mapi_plot_decay change which pairs are drawn, so the stored figure cannot serve them.
CHOOSING_PAIRS = {"min_distance", "max_distance", "srid"}


def draw_with(result: Result, part: str, look: dict[str, Any], **own_layers: Any) -> Figure:
    """Draws a map whose `look` has the tails or samples of another result, as mapi_draw_map takes them."""
    cells = result.tables[part]
    arguments = {name: result.tables.get(layer) for name, layer in own_layers.items()} | with_backdrop(cells, **look)
    given = {name: value for name, value in arguments.items() if value is not None}
    return Figure(Call(result.database, "mapi_draw_map", cells, **given).value())


class Layered(Result):
    @property
    def layers(self) -> dict[str, Table]:
        return {part: self.tables[part] for part in self.summary["files"]["layers"]}


class Map(Layered):
    """`cells`, `tails` (the significant areas) and `points` are GeoDataFrames."""

    @cached_property
    def areas(self) -> list[dict[str, Any]]:
        return self.tables["tails"].select(", ".join(self.tables["tails"].plain_columns()), "ORDER BY id")

    def plot_decay(self, **options: Any) -> Figure:
        """The pairs' values against their distance. `options` are the arguments of mapi_plot_decay."""
        if self.study is None or not options.keys() & CHOOSING_PAIRS:
            return self.plot("decay", **options)
        options = {"srid": self.study.stated_srid, "value_label": self.summary["quantity"]} | options
        return Figure(Call(self.database, "mapi_plot_decay", self.study.samples, self.study.metric, **options).value())


class Migration(Layered):
    """`cells`, `edges` and `points` are GeoDataFrames."""


class Diversity(Result):
    """`cells` and `points` are GeoDataFrames."""

    @property
    def table(self) -> Table:
        return self.tables["cells"]

    def plot(self, figure: str | None = None, **look: Any) -> Figure:
        return draw_with(self, "cells", look, samples="points") if "tails" in look else super().plot(figure, **look)


class Kinship(Result):
    """`decay` is a DataFrame with Sp, and `classes` one with the correlogram."""

    @property
    def decay(self) -> Any:
        return self.sp

    @property
    def classes(self) -> Any:
        return self.kinship


class Variogram(Result):
    """`classes` and `fit` are DataFrames; `fit` is None if no model could be fitted."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if self.options.get("weights") is not None:
            self.summary["parameters"]["weights"] = name_of(self.options["weights"])

    @property
    def classes(self) -> Any:
        return self.variogram

    @cached_property
    def totals(self) -> list[dict[str, Any]]:
        return self.tables["variogram"].select("*", "WHERE locus IS NULL")

    @cached_property
    def models(self) -> list[dict[str, Any]]:
        return self.tables["fit"].select("*") if "fit" in self.tables else []

    def with_map(self, **changes: Any) -> Result:
        """The same run with another variogram map, which needs the pairs again."""
        options = self.options | {"seed": self.summary["seed"]} | changes
        return run_on(Result, self.analysis, self.database, self.study, None, options)

    def plot_map(self, cutoff: float | None = None, width: float | None = None, **look: Any) -> Figure:
        """The variogram in every direction at once, up to `cutoff`, in squares of side `width`."""
        is_as_run = (cutoff, width) == (None, None)
        result = self if is_as_run else self.with_map(map_cutoff=cutoff, map_width=width, n_permutations=0)
        if look.keys() & {"tails", "samples"}:
            return draw_with(result, "squares", look)
        return result.plot("variogram_map", **look)

    def save(self, folder: str | os.PathLike[str], **look: Any) -> list[str]:
        extent = {name: look.pop(name, None) for name in ("map_cutoff", "map_width")}
        return self.with_map(**extent).save(folder, **look) if any(extent.values()) else super().save(folder, **look)


class Counts(Result):
    """`mapcomp`, `sadie` and `association` are the tests, as DataFrames; `cells` and `sites` are GeoDataFrames."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        receipt = self.summary["input"]
        parameters = self.summary["parameters"]
        of_reading = {name: value for name, value in receipt["parameters"].items() if parameters.get(name) is None}
        self.summary["parameters"] = parameters | of_reading | {"domain": parameters["domain"] is not None}
        self.summary["input"] = receipt | self.summary.get("counts", {}) | {"sites": receipt["samples"]}

    def plot_sadie(self, **look: Any) -> Figure:
        """SADIE's red-blue plot."""
        if "sadie" not in self.tables:
            raise MapiError("SADIE was not run", "Leave out sadie=False.")
        return self.plot("sadie", **look)
