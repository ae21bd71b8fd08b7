"""The algorithms of the toolbox."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingException

from . import settings
from .map_algorithm import CELLS, EDGES, POINTS, TAILS, MapAlgorithm, Run

RESULT = "pg_temp.result"


def map_and_test(run: Run, function: str, receipt: dict[str, Any], arguments: dict[str, Any]) -> dict[str, Any]:
    summary = run.connection.call(function, arguments | {"metric": receipt["tables"]["metric"], "name": RESULT})
    counts = summary["counts"]
    areas = f"{counts['upper_tails']} upper and {counts['lower_tails']} lower areas, with the seed {summary['seed']}"
    run.feedback.pushInfo(f"{counts['samples']} samples; {'no test' if summary['seed'] is None else areas}.")
    return dict(summary)


class Barriers(MapAlgorithm):
    own_settings = [*settings.ANY_MAP, *settings.BARRIER_TEST]
    outputs = [CELLS, POINTS, TAILS]
    takes_habitat = True

    def name(self) -> str:
        return "barriers"

    def displayName(self) -> str:
        return "Barriers beyond isolation by distance"

    def shortHelpString(self) -> str:
        return (
            "Finds the areas across which samples differ more than their distance explains. The data file holds"
            " genotypes (a table, VCF, PLINK, Genepop, STRUCTURE) or a matrix or list of pairs, named as in the layer.\n"
            "On the map, blue is where samples differ more. Black outlines are significant barriers, and grey ones"
            " corridors; their table has each p-value, and the distance that crossing it is worth.\n"
            "Give a habitat if a bay, a lake or a desert lies between the samples and is not the question."
        )

    def compute(self, run: Run, receipt: dict[str, Any], arguments: dict[str, Any]) -> dict[str, Any]:
        implied = {"similarity": True} if receipt["method"] == "loiselle" else {}
        return map_and_test(run, "mapi_barriers", receipt, arguments | implied)


class PlainMap(MapAlgorithm):
    own_settings = [*settings.ANY_MAP, *settings.PUBLISHED_TEST]
    outputs = [CELLS, POINTS, TAILS]

    def name(self) -> str:
        return "map"

    def displayName(self) -> str:
        return "MAPI map, as published"

    def shortHelpString(self) -> str:
        return (
            "Maps the mean value of the pairs of samples that pass each cell (Piry et al. 2016), and outlines where it"
            " is higher or lower than if the samples were placed at random.\n"
            "Isolation by distance alone gives such areas. To claim a barrier, use the algorithm for barriers."
        )

    def compute(self, run: Run, receipt: dict[str, Any], arguments: dict[str, Any]) -> dict[str, Any]:
        return map_and_test(run, "mapi_analyse", receipt, arguments)


class Migration(MapAlgorithm):
    own_settings = settings.MIGRATION
    outputs = [CELLS, EDGES, POINTS]
    reading = settings.READING_AS_IT_IS
    data_label = "Genotypes, or a squared distance for each pair"
    takes_habitat = True

    def name(self) -> str:
        return "migration"

    def displayName(self) -> str:
        return "Effective migration"

    def shortHelpString(self) -> str:
        return (
            "Fits a map of gene flow, as FEEMS does (Marcus et al. 2021). Brown is where it is low and blue where it is"
            " high: at -1 it is a tenth of the map's average.\n"
            "The map is an estimate, and no test. To claim a barrier, use the algorithm for barriers."
        )

    def compute(self, run: Run, receipt: dict[str, Any], arguments: dict[str, Any]) -> dict[str, Any]:
        data = receipt["tables"].get("genotypes") or receipt["tables"]["metric"]
        summary = run.connection.call("mapi_migration", arguments | {"data": data, "name": RESULT})
        counts = summary["counts"]
        run.feedback.pushInfo(f"{counts['samples']} samples on {counts['nodes']} nodes; lambda {summary['lambda']:g}.")
        return dict(summary)


class Diversity(MapAlgorithm):
    own_settings = settings.DIVERSITY
    outputs = [CELLS]
    reading = settings.READING_GENOTYPES
    data_label = "Genotypes"

    def name(self) -> str:
        return "diversity"

    def displayName(self) -> str:
        return "Genetic diversity"

    def shortHelpString(self) -> str:
        return (
            "Maps the heterozygosity and the allelic richness of the samples within a radius of each cell. The style"
            " shows expected heterozygosity, and the table has the others. Cells with too few samples have no value."
        )

    def compute(self, run: Run, receipt: dict[str, Any], arguments: dict[str, Any]) -> dict[str, Any]:
        if "genotypes" not in receipt["tables"]:
            raise QgsProcessingException(
                "Diversity needs genotypes.\nPass no metric, and thin the loci of a whole genome."
            )
        run.connection.store(RESULT, "mapi_diversity", arguments | {"genotypes": receipt["tables"]["genotypes"]})
        return {"version": receipt["version"], "parameters": arguments, "tables": {"cells": RESULT}}
