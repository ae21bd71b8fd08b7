"""From a point layer and a data file to three styled layers."""

from __future__ import annotations

import contextlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterProviderConnection,
    QgsProcessingUtils,
    QgsWkbTypes,
)

from . import files, layers, settings
from .connection import Cancelled, Connection, private_server, saved_connection
from .settings import Setting

PARTS = "pg_temp.parts"


@dataclass(frozen=True)
class Output:
    part: str
    description: str
    is_points: bool = False

    @property
    def name(self) -> str:
        return self.part.upper()


# QGIS stacks them in the order of their names, the last on top.
OUTPUTS = [Output("cells", "Map"), Output("points", "Samples", True), Output("tails", "Significant areas")]


@dataclass(frozen=True)
class Run:
    """What Processing hands to one run."""

    parameters: dict[str, Any]
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback
    connection: Connection


class MapAlgorithm(QgsProcessingAlgorithm):
    function: str
    own_settings: list[Setting]

    def __init__(self) -> None:
        super().__init__()
        self.styles: dict[str, str] = {}

    def createInstance(self) -> MapAlgorithm:
        return type(self)()

    def initAlgorithm(self, _configuration: object = None) -> None:
        definitions = [
            QgsProcessingParameterFeatureSource("SAMPLES", "Samples", [QgsProcessing.TypeVectorPoint]),
            QgsProcessingParameterField("ID_COLUMN", "id_column: their names", None, "SAMPLES", optional=True),
            QgsProcessingParameterFile("DATA", "Genotypes, or a value for each pair"),
            *self.own_inputs(),
            *(setting.definition() for setting in [*settings.READING, *settings.ANY_MAP, *self.own_settings]),
            QgsProcessingParameterProviderConnection(
                "DATABASE", "Database, in place of the private server", "postgres", optional=True
            ),
        ]
        for output in OUTPUTS:
            kind = QgsProcessing.TypeVectorPoint if output.is_points else QgsProcessing.TypeVectorPolygon
            definitions.append(QgsProcessingParameterFeatureSink(output.name, output.description, kind))
        for definition in definitions:
            self.addParameter(definition)
        self.addOutput(QgsProcessingOutputString("SUMMARY", "Version, parameters, seed and warnings, as JSON"))

    def own_inputs(self) -> list[Any]:
        return []

    def own_arguments(self, run: Run, system: layers.System, receipt: dict[str, Any]) -> dict[str, Any]:
        return {}

    def values(self, run: Run, wanted: list[Setting]) -> dict[str, Any]:
        return {setting.argument: setting.value(self, run.parameters, run.context) for setting in wanted}

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        name = self.parameterAsConnectionName(parameters, "DATABASE", context)
        conninfo = saved_connection(name) if name else os.environ.get("MAPI_DATABASE") or private_server()
        try:
            with contextlib.closing(Connection(conninfo, feedback)) as connection:
                return self.analyse(Run(parameters, context, feedback, connection))
        except Cancelled:
            return {}
        except OSError as error:
            raise QgsProcessingException(f"{error.filename}: {error.strerror}") from None

    def read(self, run: Run, points: Any, system: layers.System) -> dict[str, Any]:
        """Returns the receipt of mapi_import."""
        id_field = self.parameterAsString(run.parameters, "ID_COLUMN", run.context)
        sheet = layers.as_sheet(points, system.request(run.context), id_field)
        data = Path(self.parameterAsFile(run.parameters, "DATA", run.context))
        run.feedback.setProgressText(f"Reading {data.name}")
        run.connection.rows(files.CREATE_PARTS.format(PARTS))
        for number, part in enumerate(files.parts_of(data)):
            run.connection.rows(f"INSERT INTO {PARTS} VALUES (%s, %s)", [number, part])
            run.feedback.setProgress(100 * number * files.PART_SIZE / data.stat().st_size)
        arguments = files.completed_options(data, self.values(run, settings.READING))
        arguments |= {"name": "pg_temp.input", "samples": sheet, "data_parts": PARTS, "srid": system.srid or None}
        arguments |= {"x_column": "1", "y_column": "2", "id_column": id_field or None}
        return dict(run.connection.call("mapi_import", arguments))

    def analyse(self, run: Run) -> dict[str, Any]:
        points = self.parameterAsSource(run.parameters, "SAMPLES", run.context)
        if points is None:
            raise QgsProcessingException(self.invalidSourceError(run.parameters, "SAMPLES"))
        system = layers.system_for(points.sourceCrs(), run.connection)
        receipt = self.read(run, points, system)
        run.feedback.pushInfo(f"Read {receipt['kind']} ({receipt['format']}); matched by {receipt['matched_by']}.")

        run.feedback.setProgressText("Mapping and testing")
        arguments = {"samples": receipt["tables"]["samples"], "metric": receipt["tables"]["metric"]}
        arguments |= self.values(run, [*settings.ANY_MAP, *self.own_settings])
        arguments |= self.own_arguments(run, system, receipt)
        summary = run.connection.call(self.function, arguments | {"name": "pg_temp.result"})
        counts = summary["counts"]
        areas = (
            f"{counts['upper_tails']} upper and {counts['lower_tails']} lower areas, with the seed {summary['seed']}"
        )
        run.feedback.pushInfo(f"{counts['samples']} samples; {'no test' if summary['seed'] is None else areas}.")

        tables = summary.pop("tables")
        results = {output.name: self.write(run, output, tables[output.part], system) for output in OUTPUTS}
        run.feedback.setProgress(100)
        return results | {"SUMMARY": json.dumps(summary | {"input": receipt}, ensure_ascii=False)}

    def write(self, run: Run, output: Output, name: str, system: layers.System) -> str:
        table = layers.ResultTable(run.connection, name)
        kind = QgsWkbTypes.Point if output.is_points else QgsWkbTypes.MultiPolygon
        sink, layer_id = self.parameterAsSink(run.parameters, output.name, run.context, table.fields, kind, system.crs)
        if sink is None:
            raise QgsProcessingException(self.invalidSinkError(run.parameters, output.name))
        table.copy_to(sink, "geom" if output.is_points else "ST_Multi(geom)")
        self.styles[layer_id] = run.connection.call("mapi_style", {"relation": name})
        return str(layer_id)

    def postProcessAlgorithm(self, context: QgsProcessingContext, _feedback: QgsProcessingFeedback) -> dict[str, Any]:
        """Layers may be styled only here, on the main thread."""
        for layer_id, qml in self.styles.items():
            if (layer := QgsProcessingUtils.mapLayerFromString(layer_id, context)) is not None:
                layers.apply_style(layer, qml)
        return {}


class Barriers(MapAlgorithm):
    function = "mapi_barriers"
    own_settings = settings.BARRIER_TEST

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

    def own_inputs(self) -> list[Any]:
        label = "habitat: where the organism lives"
        return [QgsProcessingParameterFeatureSource("HABITAT", label, [QgsProcessing.TypeVectorPolygon], optional=True)]

    def own_arguments(self, run: Run, system: layers.System, receipt: dict[str, Any]) -> dict[str, Any]:
        arguments: dict[str, Any] = {"similarity": True} if receipt["method"] == "loiselle" else {}
        polygons = self.parameterAsSource(run.parameters, "HABITAT", run.context)
        if polygons is not None:
            arguments["habitat"] = layers.as_geometry(polygons, system.request(run.context), system.srid)
        return arguments


class PlainMap(MapAlgorithm):
    function = "mapi_analyse"
    own_settings = settings.PUBLISHED_TEST

    def name(self) -> str:
        return "map"

    def displayName(self) -> str:
        return "MAPI map, as published"

    def shortHelpString(self) -> str:
        return (
            "Maps the mean value of the pairs of samples that pass each cell (Piry et al. 2016), and outlines where it"
            " is higher or lower than if the samples were placed at random.\n"
            "Isolation by distance alone gives such areas. To claim a barrier, use the other algorithm."
        )
