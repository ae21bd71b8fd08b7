"""The layers of a landscape, rasters or features, on their way to the server."""

from __future__ import annotations

import json
from typing import Any

from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsProcessingException, QgsRasterLayer

from . import layers, rasters
from .connection import Connection
from .rasters import RasterError


class Library:
    """QGIS brings GDAL's library on every system, but not its programs."""

    def call(self, function: Any, *arguments: Any, **options: Any) -> Any:
        for name, value in rasters.SETTINGS.items():
            gdal.SetThreadLocalConfigOption(name, value)
        try:
            found = function(*arguments, **options)
        # Other plugins decide whether GDAL raises its errors.
        except (RuntimeError, TypeError, ValueError):
            found = None
        finally:
            for name in rasters.SETTINGS:
                gdal.SetThreadLocalConfigOption(name, None)
        if found is None:
            raise RasterError(f"GDAL cannot read the raster: {gdal.GetLastErrorMsg()}", "Export it as a GeoTIFF.")
        return found

    def info(self, source: str) -> dict[str, Any]:
        return dict(self.call(gdal.Info, source, format="json", showMetadata=False, showColorTable=False))

    def translate(self, source: str, target: str, options: list[str]) -> None:
        self.call(gdal.Translate, target, source, options=options).FlushCache()


def as_text(crs: QgsCoordinateReferenceSystem) -> str | None:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)) if crs.isValid() else None


def upload_raster(
    connection: Connection, table: str, layer: QgsRasterLayer, window: rasters.Window | None
) -> dict[str, Any]:
    """Of several bands it takes the one that the layer shows. The layer's system may be one that the user has set."""
    shown = layer.renderer().usesBands() if layer.renderer() else []
    try:
        info = Library().info(layer.source())
        raster = rasters.Raster(Library(), layer.source(), info, shown[0] if len(shown) == 1 else None, layer.name())
        if layer.dataProvider().userNoDataValues(raster.band["band"]):
            raise RasterError(f"{layer.name()} has a value for no data that only QGIS knows", "Export it as a GeoTIFF.")
        connection.rows(rasters.CREATE_TILES.format(table))
        for tile in raster.tiles(window):
            connection.rows(f"INSERT INTO {table} VALUES (%s)", [tile])
    except RasterError as error:
        several = "Show the one that is meant, as a single band." if layer.bandCount() > 1 else error.args[1]
        raise QgsProcessingException(f"{error.args[0]}\n{several}") from None
    return raster.description() | {"system": as_text(layer.crs())}


def upload(
    connection: Connection,
    table: str,
    layer: Any,
    system: layers.System,
    request: QgsFeatureRequest,
    samples: str | None,
) -> str:
    """`request` brings features into the `system`, and `samples` is their table."""
    described: dict[str, Any] = {}
    if isinstance(layer, QgsRasterLayer):
        corners = samples and connection.value(rasters.WINDOW.format(samples))
        window = rasters.Window(corners, as_text(system.crs)) if corners and None not in corners else None
        described = upload_raster(connection, table, layer, window)
    else:
        layers.upload(connection, table, layer, request, system.srid)
    name = connection.storable(layer.name())
    connection.rows(f"COMMENT ON TABLE {table} IS %s", [json.dumps(described | {"name": name, "source": name})])
    return table
