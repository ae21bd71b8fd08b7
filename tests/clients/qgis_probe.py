"""Run by the Python that has QGIS: opens layers as a user would, describes them as JSON, and renders them.

Arguments: the picture to write, the provider, and each layer's source from bottom to top. With the provider
"project", the one source is a QGIS project.
"""

import json
import sys

from qgis.core import (
    QgsApplication,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize


def describe(layer):
    renderer = layer.renderer()
    context = QgsRenderContext()
    renderer.startRender(context, layer.fields())
    unstyled = 0
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        unstyled += renderer.symbolForFeature(feature, context) is None
    renderer.stopRender(context)
    return {
        "title": layer.name(),
        "valid": layer.isValid(),
        "crs": layer.crs().authid(),
        "key": [layer.fields()[at].name() for at in layer.primaryKeyAttributes()],
        "renderer": renderer.type(),
        "names": " ".join(field.displayName() for field in layer.fields()),
        "features": layer.featureCount(),
        "unstyled": unstyled,
    }


def main(picture, provider, *sources):
    settings = QgsMapSettings()
    if provider == "project":
        project = QgsProject.instance()
        assert project.read(*sources), project.error()
        layers = project.layerTreeRoot().layerOrder()[::-1]
        settings.setLayers(project.layerTreeRoot().checkedLayers())
        settings.setDestinationCrs(project.crs())
        settings.setExtent(project.viewSettings().defaultViewExtent())
    else:
        layers = [QgsVectorLayer(source, "layer", provider) for source in sources]
        settings.setLayers(layers[::-1])
        settings.setDestinationCrs(layers[0].crs())
        settings.setExtent(layers[0].extent())
    settings.setOutputSize(QSize(1000, 640))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(picture)
    print(json.dumps([describe(layer) for layer in layers]))


application = QgsApplication([], False)
application.initQgis()
main(*sys.argv[1:])
application.exitQgis()
