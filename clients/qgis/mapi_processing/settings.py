"""The dialog's fields, which stand for the options of the server's analyses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from .declared import Analysis, Option

# A layer has its places, its system and its ids, and the plugin keeps neither tables nor arrays.
WITHOUT_FIELD = {"srid", "x_column", "y_column", "id_column", "ids", "fam", "overwrite", "keep_permutations"}
SOURCE_TYPES = {
    "area": QgsProcessing.SourceType.TypeVectorAnyGeometry,
    "layer": QgsProcessing.SourceType.TypeVectorPolygon,
    "table": QgsProcessing.SourceType.TypeVector,
}
NUMBER_TYPES = {
    "integer": QgsProcessingParameterNumber.Type.Integer,
    "number": QgsProcessingParameterNumber.Type.Double,
}
# These stand in the open whatever their group, since most users should think of them.
NEVER_ADVANCED = {"layers", "method", "habitat", "similarity", "n_permutations", "seed", "where", "by"}


@dataclass(frozen=True)
class Setting:
    option: Option
    # It is the option's name in capitals, unless an output has that.
    name: str
    is_advanced: bool

    def definition(self) -> QgsProcessingParameterDefinition:
        # The server's hints name the option, and the tooltip has the rest of its help.
        kind = self.option.type
        label = f"{self.option.name}: {self.option.description.partition('. ')[0].removesuffix('.')}"
        if kind == "boolean":
            parameter = QgsProcessingParameterBoolean(self.name, label, defaultValue=bool(self.option.default))
        elif kind in NUMBER_TYPES:
            parameter = QgsProcessingParameterNumber(self.name, label, NUMBER_TYPES[kind], optional=True)
        elif kind in SOURCE_TYPES:
            parameter = QgsProcessingParameterFeatureSource(self.name, label, [SOURCE_TYPES[kind]], optional=True)
        elif kind == "surfaces":
            any_layer = QgsProcessing.SourceType.TypeMapLayer
            parameter = QgsProcessingParameterMultipleLayers(self.name, label, any_layer, optional=True)
        elif kind == "surface":
            parameter = QgsProcessingParameterRasterLayer(self.name, label, optional=True)
        elif kind == "pairs":
            parameter = QgsProcessingParameterFile(self.name, label, optional=True)
        else:
            commas = " (with commas between)" if kind in ("numbers", "texts") else ""
            parameter = QgsProcessingParameterString(self.name, label + commas, optional=True)
        parameter.setHelp(self.option.help)
        if self.is_advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        return parameter

    def value(
        self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> Any:
        """It is None where the field is as it started. A layer comes as a source of features, and a landscape as a list."""
        kind = self.option.type
        arguments = (parameters, self.name, context)
        if kind in SOURCE_TYPES:
            source = algorithm.parameterAsSource(*arguments)
            if source is None and parameters.get(self.name):
                raise QgsProcessingException(algorithm.invalidSourceError(parameters, self.name))
            return source
        if kind in ("surface", "surfaces"):
            given = parameters.get(self.name) or []
            found = algorithm.parameterAsLayerList(*arguments)
            if len(found) < (len(given) if isinstance(given, list) else 1):
                raise QgsProcessingException(f"A layer of {self.option.name} cannot be opened.")
            return found or None
        if kind == "boolean":
            is_checked = algorithm.parameterAsBoolean(*arguments)
            return None if is_checked == bool(self.option.default) else is_checked
        text = algorithm.parameterAsString(*arguments)
        if not text:
            return None
        return [part.strip() for part in text.split(",")] if kind in ("numbers", "texts") else text


def output_name(part: dict[str, Any]) -> str:
    return str(part["name"]).upper()


def settings_for(analysis: Analysis, options: list[Option]) -> list[Setting]:
    """The options of the analysis's first group stand in the open."""
    outputs = {output_name(part) for part in analysis.tables}

    def setting(option: Option) -> Setting:
        is_open = option.group == analysis.options[0].group or option.name in NEVER_ADVANCED
        return Setting(option, option.name.upper() + ("_OPTION" if option.name.upper() in outputs else ""), not is_open)

    return [setting(option) for option in options if option.name not in WITHOUT_FIELD]
