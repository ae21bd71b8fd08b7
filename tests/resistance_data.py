"""A small landscape with known effects, and the calls that the tests of resistance share."""

import json
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from harness.data import load_metric, load_samples
from harness.layers import load_raster, smooth_field
from twins.resistance import Circuit


@dataclass
class Landscape:
    # These are the layers, with NaN for no data.
    first: np.ndarray
    second: np.ndarray
    # Each sample has its row and column, and its x and y.
    cells: np.ndarray
    points: np.ndarray
    distances: np.ndarray

    def circuit(self, **options):
        return Circuit(~np.isnan(self.first), self.cells, **options)

    def terms(self):
        """Cells x layers, standardised."""
        values = np.column_stack([layer[~np.isnan(self.first)] for layer in (self.first, self.second)])
        return (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)


def distances_for(random, resistances, loci=2000, nugget=0.1):
    covariance = (resistances[0] + resistances[:, :1] - resistances) / 2 + nugget * np.eye(len(resistances))
    traits = np.linalg.cholesky(covariance) @ random.standard_normal((len(resistances), loci))
    return cdist(traits, traits, "sqeuclidean") / loci


def landscape(seed, shape=(9, 13), samples=16, effects=(0.7, 0), has_lake=True):
    """The last sample shares the first one's cell."""
    random = np.random.default_rng(seed)
    first, second = (100 + 20 * smooth_field(random, shape, 1.5) for _ in range(2))
    if has_lake:
        first[3, 4:8] = np.nan
    cells = random.permutation(np.argwhere(~np.isnan(first)))[:samples]
    cells[-1] = cells[0]
    points = np.column_stack([cells[:, 1], shape[0] - 1 - cells[:, 0]]) + random.uniform(0.1, 0.9, (samples, 2))
    made = Landscape(first, second, cells, points, None)
    made.distances = distances_for(random, made.circuit().resistances(made.terms() @ effects))
    return made


def load(db, made):
    load_samples(db, made.points)
    load_metric(db, made.distances)
    load_raster(db, "first", made.first)
    load_raster(db, "second", made.second)
    return made


def call(data="metric", **options):
    """The query and its parameters. The margin takes in the whole of the small rasters."""
    options = {"srid": 0, "layers": ["first", "second"], "margin": 99, "overwrite": True} | options
    return "SELECT mapi_run('resistance', 'samples', %s, 'fit', %s)", data, json.dumps(options)


def run(db, *data, **options):
    return db.value(*call(*data, **options))


def resistances(db):
    return db.columns("SELECT resistance FROM fit_pairs ORDER BY ind1, ind2")["resistance"]


def upper(matrix):
    return matrix[np.triu_indices(len(matrix), 1)]
