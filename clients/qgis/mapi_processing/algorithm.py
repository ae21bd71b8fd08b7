"""Any of the server's analyses as an algorithm: from a point layer and a data file to styled layers and a report."""

from __future__ import annotations

import contextlib
import json
import os
import re
import secrets
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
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
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterProviderConnection,
    QgsProcessingParameterString,
    QgsProcessingUtils,
    QgsWkbTypes,
)

from . import files, layers
from .connection import Cancelled, Connection, saved_connection
from .declared import Analysis, Option
from .private_server import private_server
from .settings import Setting, output_name, settings_for
from .uploads import Run, read, uploaded

RESULT = "pg_temp.result"
# The dialog's field for a seed takes no larger one.
SEEDS = 2**31
MOST_USUAL_OUTPUTS = 10
# A layer's source may have a password, and a report is passed around.
PASSWORD = r"password=(\\?'.*?\\?'|\S+)"
# A layer of sites is no workbook, and genotypes that are read as they are have no pairs.
UNUSED_IN_READING = {"sites": ["sheet"], "genotypes": ["method", "value_column", "triangle"]}
# For each shape of a table: the type of its layer, that of its field in the dialog, and its geometry in SQL.
SHAPES = {
    "polygon": (QgsWkbTypes.Type.MultiPolygon, QgsProcessing.SourceType.TypeVectorPolygon, "ST_Multi(geom)"),
    "line": (QgsWkbTypes.Type.MultiLineString, QgsProcessing.SourceType.TypeVectorLine, "ST_Multi(geom)"),
    "point": (QgsWkbTypes.Type.Point, QgsProcessing.SourceType.TypeVectorPoint, "geom"),
    None: (QgsWkbTypes.Type.NoGeometry, QgsProcessing.SourceType.TypeVector, "NULL::geometry"),
}


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, analysis: Analysis) -> None:
        super().__init__()
        self.analysis = analysis
        unused = UNUSED_IN_READING.get(analysis.reads, [])
        self.reading = settings_for(analysis, [each for each in analysis.reading_options if each.name not in unused])
        self.settings = settings_for(analysis, analysis.own_options)
        # QGIS stacks the layers in the order of their names, the last on top. The other tables only serve a figure.
        self.parts = [part for part in analysis.tables if part["is_layer"] or part["sheet"]]
        self.styles: dict[str, str] = {}

    def createInstance(self) -> Algorithm:
        return Algorithm(self.analysis)

    def name(self) -> str:
        return self.analysis.name

    def displayName(self) -> str:
        return self.analysis.title

    def shortHelpString(self) -> str:
        return self.analysis.help

    def input_definitions(self) -> list[Any]:
        analysis = self.analysis
        points = [QgsProcessing.SourceType.TypeVectorPoint]
        if analysis.is_of_sites:
            return [QgsProcessingParameterFeatureSource("SAMPLES", "Sites with their counts", points)]
        is_optional = analysis.can_do_without_samples
        data = "Genotypes" if analysis.reads == "genotypes" else "Genotypes, or a value for each pair"
        return [
            QgsProcessingParameterFeatureSource("SAMPLES", "Samples", points, optional=is_optional),
            QgsProcessingParameterField("ID_COLUMN", "id_column: their names", None, "SAMPLES", optional=True),
            QgsProcessingParameterFile("DATA", data, optional=is_optional or analysis.can_do_without_data),
            QgsProcessingParameterMultipleLayers(
                "MORE_DATA", "Further files of a genome", QgsProcessing.SourceType.TypeFile, optional=True
            ),
        ]

    def initAlgorithm(self, _configuration: object = None) -> None:
        database = "Database, in place of the private server"
        definitions = [
            *self.input_definitions(),
            *(setting.definition() for setting in [*self.settings, *self.reading]),
            QgsProcessingParameterString("TITLE", "title: of the main figure and the report", optional=True),
            QgsProcessingParameterProviderConnection("DATABASE", database, "postgres", optional=True),
        ]
        for part in self.parts:
            kind = SHAPES[part["shape"]][1]
            # The report of a study has what matters of its many tables, which would only crowd the project.
            is_usual = part["is_layer"] or len(self.parts) <= MOST_USUAL_OUTPUTS
            sink = QgsProcessingParameterFeatureSink(output_name(part), part["title"], kind, None, True, is_usual)
            definitions.append(sink)
        definitions += [
            QgsProcessingParameterFileDestination("REPORT", "Report", "HTML files (*.html)", optional=True),
            QgsProcessingParameterFolderDestination("FIGURES", "Figures, as SVG", optional=True, createByDefault=False),
        ]
        for definition in definitions:
            self.addParameter(definition)
        self.addOutput(
            QgsProcessingOutputString("SUMMARY", "The result in words, its parameters and warnings, as JSON")
        )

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

    def values(self, run: Run, settings: list[Setting]) -> list[tuple[Option, Any]]:
        found = [(setting.option, setting.value(self, run.parameters, run.context)) for setting in settings]
        return [(option, value) for option, value in found if value is not None]

    def read_study(self, run: Run, points: Any, system: layers.System, of_analysis: dict[str, Any]) -> dict[str, Any]:
        """Returns the receipt."""
        options = {option.name: value for option, value in self.values(run, self.reading)}
        options |= {"analysis": self.analysis.name} | files.foretold(of_analysis)
        if self.analysis.is_of_sites:
            return read(run, points, system, [], options)
        data = self.parameterAsFile(run.parameters, "DATA", run.context)
        if not data and not self.analysis.can_do_without_data:
            raise QgsProcessingException("The samples need their data.\nChoose a file of genotypes or of pairs.")
        options["id_column"] = self.parameterAsString(run.parameters, "ID_COLUMN", run.context) or None
        more = self.parameterAsFileList(run.parameters, "MORE_DATA", run.context)
        return read(run, points, system, [Path(name) for name in [data, *more] if name], options)

    def analyse(self, run: Run) -> dict[str, Any]:
        points = self.parameterAsSource(run.parameters, "SAMPLES", run.context)
        if points is None and (run.parameters.get("SAMPLES") or not self.analysis.can_do_without_samples):
            raise QgsProcessingException(self.invalidSourceError(run.parameters, "SAMPLES"))
        given = self.values(run, self.settings)
        crss = [
            source.sourceCrs() for source in [points, *(value for _, value in given)] if hasattr(source, "sourceCrs")
        ]
        system = layers.system_for(crss[0] if crss else QgsCoordinateReferenceSystem(), run.connection)
        receipt = (
            None
            if points is None
            else self.read_study(run, points, system, {option.name: value for option, value in given})
        )

        run.feedback.setProgressText(f"Running {self.analysis.name}")
        tables = receipt["tables"] if receipt else {}
        samples = tables.get("samples") or tables.get("sites")
        options = {option.name: uploaded(run, option, value, system, samples) for option, value in given}
        if any(setting.option.name == "seed" for setting in self.settings):
            options.setdefault("seed", secrets.randbelow(SEEDS))
        data = tables.get(receipt.get("data_for", {}).get(self.analysis.name)) if receipt else None
        call = "SELECT mapi_run(%s, %s::regclass, %s::regclass, %s, %s::jsonb)"
        summary = run.connection.value(call, [self.analysis.name, samples, data, RESULT, json.dumps(options)])
        for text in filter(None, [summary["read"], summary["brief"], f"Methods: {summary['methods']}"]):
            run.feedback.pushInfo(text)

        written = summary.pop("tables")
        wanted = [part for part in self.parts if part["name"] in written and run.parameters.get(output_name(part))]
        results = {output_name(part): self.write(run, part, written[part["name"]], system) for part in wanted}
        results |= self.write_report(run, summary["seed"])
        run.feedback.setProgress(100)
        return results | {"SUMMARY": json.dumps(summary, ensure_ascii=False)}

    def write(self, run: Run, part: dict[str, Any], name: str, system: layers.System) -> str:
        table = layers.ResultTable(run.connection, name)
        output = output_name(part)
        kind, _, shape = SHAPES[part["shape"]]
        sink, layer_id = self.parameterAsSink(run.parameters, output, run.context, table.fields, kind, system.crs)
        if sink is None:
            raise QgsProcessingException(self.invalidSinkError(run.parameters, output))
        table.copy_to(sink, shape)
        if part["is_layer"]:
            self.styles[layer_id] = run.connection.value("SELECT mapi_style(%s::regclass)", [name])
        return str(layer_id)

    def write_report(self, run: Run, seed: int | None) -> dict[str, str]:
        """Returns the paths of the report and of the figures' folder, as far as they were asked for."""
        wanted = [name for name in ("REPORT", "FIGURES") if run.parameters.get(name)]
        paths = {name: self.parameterAsFileOutput(run.parameters, name, run.context) for name in wanted}
        if not paths:
            return {}
        look = {"title": self.parameterAsString(run.parameters, "TITLE", run.context) or None}
        command = self.asPythonCommand(run.parameters | ({} if seed is None else {"SEED": seed}), run.context)
        look["command"] = run.connection.storable(re.sub(PASSWORD, "", command))
        report = run.connection.value("SELECT mapi_report(%s, %s::jsonb)", [RESULT, json.dumps(look)])
        if "REPORT" in paths:
            Path(paths["REPORT"]).write_text(report, encoding="utf-8")
        if "FIGURES" in paths:
            Path(paths["FIGURES"]).mkdir(parents=True, exist_ok=True)
            for name, svg in files.figures_in(report).items():
                Path(paths["FIGURES"], f"{name}.svg").write_text(svg, encoding="utf-8")
        return paths

    def postProcessAlgorithm(self, context: QgsProcessingContext, _feedback: QgsProcessingFeedback) -> dict[str, Any]:
        """Layers may be styled only here, on the main thread."""
        for layer_id, qml in self.styles.items():
            if (layer := QgsProcessingUtils.mapLayerFromString(layer_id, context)) is not None:
                layers.apply_style(layer, qml)
        return {}
