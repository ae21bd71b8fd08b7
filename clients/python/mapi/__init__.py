"""Maps of where samples differ, of barriers, migration, resistance and diversity; Sp, variograms, and patterns in counts.

The work is done by the PostgreSQL extension mapi; this package carries data there and back.
"""

from mapi.analyses import (
    barriers,
    counts,
    covariates,
    decay,
    diversity,
    kinship,
    landscape,
    map,
    migration,
    resistance,
    screen,
    study,
    variogram,
)
from mapi.any_function import call
from mapi.database import Database, connect
from mapi.errors import MapiError, MapiNotice, MapiWarning
from mapi.example import copy_examples
from mapi.figures import Figure
from mapi.reading import Study, read
from mapi.released import Counts, Diversity, Kinship, Map, Migration, Variogram
from mapi.result import Result
from mapi.version import __version__

__all__ = [
    "Counts",
    "Database",
    "Diversity",
    "Figure",
    "Kinship",
    "Map",
    "MapiError",
    "MapiNotice",
    "MapiWarning",
    "Migration",
    "Result",
    "Study",
    "Variogram",
    "__version__",
    "barriers",
    "call",
    "connect",
    "copy_examples",
    "counts",
    "covariates",
    "decay",
    "diversity",
    "kinship",
    "landscape",
    "map",
    "migration",
    "read",
    "resistance",
    "screen",
    "study",
    "variogram",
]
