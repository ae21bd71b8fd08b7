"""A barrier's line, strength and cline as docs/barriers.md states them, for a line that runs right across the samples."""

import numpy as np
import shapely
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist

from twins.barriers import Twin, lattice_resistance, less


def resolution_of(twin):
    return twin.extent / np.sqrt(min(twin.sites.max() + 1, 150))


def without_end(twin, line):
    def beyond(end, inner):
        return end + (end - inner) / np.linalg.norm(end - inner) * 1e4 * resolution_of(twin)

    return np.array([beyond(line[0], line[1]), *line, beyond(line[-1], line[-2])])


def angles(points, line):
    """Samples x segments, in turns."""
    towards = (line @ (1, 1j))[None] - (points @ (1, 1j))[:, None]
    return np.angle(towards[:, 1:] / towards[:, :-1]) / (2 * np.pi)


def squared_steps(shape):
    return np.subtract.outer(shape, shape) ** 2


def gain(twin, shape):
    """The sum of squares that the samples' squared differences along a shape explain beside the trend."""
    own = less(twin.columns(squared_steps(shape))[:, 0], twin.trend)
    return max(own @ twin.pattern(twin.whitened).ravel(), 0) ** 2 / (own @ own)


def gain_of_step(twin, line):
    return gain(twin, angles(twin.points, without_end(twin, line)).sum(axis=1))


def is_gradual(twin, line):
    whole = without_end(twin, line)
    sides = angles(twin.points, whole).sum(axis=1)
    distances = shapely.distance(shapely.LineString(whole), shapely.points(twin.points))
    return gain(twin, sides * np.tanh(distances / resolution_of(twin))) > gain(twin, sides)


def strength(points, values, line):
    plain = Twin(points, values)
    whole = without_end(plain, line)
    of_segments = angles(points, whole)
    stretches = (of_segments[:, 1:] + of_segments[:, :-1]).T
    twin = Twin(points, values, more_terms=[squared_steps(of_segments.sum(axis=1)), sum(map(squared_steps, stretches))])
    lengths = cdist(points, points) / np.linalg.norm(np.ptp(points, axis=0))
    local = twin.columns(*(1 - np.exp(-lengths / reach) for reach in [0.001, 0.01, 0.03]))
    margin = 0.075 * twin.extent
    hull = shapely.MultiPoint(points).convex_hull

    def misfit(logarithm):
        resistance = lattice_resistance(
            points, margin, lambda probes: hull.distance(probes) <= margin, 0.001, 900, whole, np.exp(logarithm)
        )
        return (less(twin.columns(values)[:, 0], np.column_stack([local, twin.columns(resistance)])) ** 2).sum()

    bounds = np.log(resolution_of(twin) * np.array([1 / 8, 91]))
    return np.exp(minimize_scalar(misfit, bounds=bounds, options={"xatol": 0.01}).x)
