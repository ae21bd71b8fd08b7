"""mapi_barriers in the plane as docs/barriers.md states it, with whole matrices and no shortcut."""

import itertools

import numpy as np
import shapely
from scipy.optimize import nnls
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from twins.permutations import signs


def variogram_of(covariance):
    return np.add.outer(np.diag(covariance), np.diag(covariance)) - 2 * covariance


def crossings(wall, starts, ends):
    """For each link, the sum of 1 / (its length x the sine of its angle) over the wall's segments that it crosses."""
    links = shapely.linestrings(np.stack([starts, ends], axis=1))
    sums = np.zeros(len(links))
    for start, end in itertools.pairwise(wall):
        crosses = shapely.intersects(links, shapely.LineString([start, end]))
        normal = (end - start)[::-1] * (1, -1) / np.linalg.norm(end - start)
        sums[crosses] += 1 / np.abs((ends - starts)[crosses] @ normal)
    return sums


def lattice_resistance(points, margin, is_habitat, leak, count=2000, wall=None, strength=0):
    low = points.min(axis=0) - margin
    high = points.max(axis=0) + margin
    step = np.sqrt(np.prod(high - low) / count)
    steps = np.ceil((high - low) / step)
    cells = np.array(list(itertools.product(range(int(steps[0]) + 1), range(int(steps[1]) + 1))))
    nodes = (low + high) / 2 + (cells - steps / 2) * step
    probes = itertools.product([-step / 3, 0, step / 3], repeat=2)
    shares = np.mean([is_habitat(shapely.points(nodes + probe)) for probe in probes], axis=0)
    nearest = cdist(points, nodes).argmin(axis=1)
    shares[nearest] = np.maximum(shares[nearest], 0.5)
    conductances = (cdist(cells, cells) == 1) * (leak + np.minimum.outer(shares, shares))
    contacts = np.maximum(1 - np.abs(points[:, None] - nodes) / step, 0).prod(axis=2) * (leak + shares)
    if wall is not None:
        first, second = np.nonzero(conductances)
        conductances[first, second] /= 1 + strength * crossings(wall, nodes[first], nodes[second])
        sample, node = np.nonzero(contacts)
        contacts[sample, node] *= np.where(crossings(wall, points[sample], nodes[node]), 1e-6, 1)
    laplacian = np.diag(conductances.sum(axis=1)) - conductances
    contacts /= contacts.sum(axis=1, keepdims=True)
    return variogram_of(contacts @ np.linalg.solve(laplacian + 1 / len(nodes), contacts.T))


def trend_terms(points, extent, core, habitat):
    distances = cdist(points, points)
    h = distances / distances.max()
    terms = [1 - np.exp(-h / reach) for reach in [0.001, 0.01, 0.03, 0.1, 0.3, 1]]
    terms += [1 - np.exp(-((h / reach) ** 2)) for reach in [0.05, 0.1, 0.2, 0.4]] + [h**2, h]
    hull = shapely.MultiPoint(points).convex_hull
    sides = itertools.pairwise(np.array(hull.exterior.coords))
    for start, end in sorted(sides, key=lambda side: -np.linalg.norm(side[1] - side[0]))[:4]:
        along = (end - start) / np.linalg.norm(end - start)
        images = 2 * (start + np.outer((points - start) @ along, along)) - points
        terms.append(variogram_of(-np.log(distances**2 + core**2) - np.log(cdist(points, images) ** 2 + core**2)))
    if habitat:
        return terms + [lattice_resistance(points, 0.4 * extent, habitat.contains, leak) for leak in [0.001, 0.03]]
    tests = [lambda probes, reach=reach: hull.distance(probes) <= reach for reach in [0, 0.15 * extent]]
    return terms + [lattice_resistance(points, 0.15 * extent, test, 0.001) for test in tests]


def less(vector, columns):
    """What least squares on the columns leaves."""
    return vector - columns @ np.linalg.lstsq(columns, vector, rcond=1e-9)[0]


def positive_weights(terms, data):
    lengths = np.linalg.norm(terms, axis=0)
    ridge = 1e-4 * np.eye(len(lengths))
    return nnls(np.vstack([terms / lengths, ridge]), np.append(data, 0 * lengths), maxiter=999)[0] / lengths


def likeliest_nugget(variances, axes, residuals):
    """`axes` span all contrasts, and `variances` is 0 for those that are not kept."""
    squares = (axes.T @ residuals @ axes) ** 2
    dimensions = len(variances)
    is_other = variances == 0
    others = is_other.sum()
    block = np.ix_(is_other, is_other)
    squares[block] = squares[block].sum() / (others * (others + 1))
    np.fill_diagonal(squares, 0)

    def misfit(nugget):
        expected = np.outer(variances + nugget, variances + nugget)
        return np.log((squares / expected).sum()) + 2 * np.log(variances + nugget).sum() / dimensions

    return min(variances[0] * np.exp(np.linspace(-10, 3, 261)), key=misfit)


class Twin:
    def __init__(self, points, values, habitat=None, more_terms=()):
        size = len(points)
        self.points = points
        self.values = values
        self.pairs = np.triu_indices(size, 1)
        distances = cdist(points, points)
        extent = 2 * np.median(distances[distances > 0])
        self.extent = extent
        self.error_radius = 0.1 * extent / np.sqrt(size)
        are_near = distances <= 3 * self.error_radius
        hearts = []
        for sample in sorted(range(size), key=lambda sample: (-are_near[sample].sum(), *points[sample])):
            if not are_near[sample, hearts].any():
                hearts.append(sample)
        nearest = distances[hearts].argmin(axis=0).tolist()
        self.sites = np.array([list(dict.fromkeys(nearest)).index(heart) for heart in nearest])
        self.between = self.sites[:, None] != self.sites
        self.has_value = ~np.isnan(values) & ~np.eye(size, dtype=bool)
        self.centring = np.eye(size) - 1 / size
        self.fit(values, [*more_terms, *trend_terms(points, extent, 3 * self.error_radius, habitat)])

    def fit(self, values, terms):
        size = len(values)
        centring = self.centring
        smooth = -centring @ terms[-1] @ centring
        effects = np.array([np.add.outer(unit, unit)[self.has_value] for unit in np.eye(size)]).T

        def own(matrix):
            return less(matrix[self.has_value], effects)

        terms = np.array([t for t in terms if np.linalg.norm(own(t)) > 1e-3 * np.linalg.norm(centring @ t @ centring)])
        weights = positive_weights(np.array([own(term) for term in terms]).T, own(values))
        residuals = np.zeros((size, size))
        residuals[self.has_value] = own(values - np.tensordot(weights, terms, 1))
        contrasts = np.linalg.eigh(centring)[1][:, 1:]
        for _ in range(2):
            mix = np.tensordot(weights, terms, 1)
            covariance = 0.3 * np.linalg.norm(residuals) / np.sqrt(size) * smooth / np.linalg.norm(smooth) - mix
            eigenvalues, vectors = np.linalg.eigh(contrasts.T @ covariance @ contrasts)
            axes = contrasts @ vectors[:, ::-1]
            variances = eigenvalues[::-1] - eigenvalues[::-1][min(150, size - 2)]
            variances[variances < 1e-9 * eigenvalues[-1]] = 0
            self.nugget = likeliest_nugget(variances, axes, residuals)
            self.whitener = axes * np.sqrt(self.nugget / (variances + self.nugget)) @ axes.T
            self.diagonals = np.array([np.outer(row, row).ravel() for row in self.whitener]).T
            data = self.imputed(residuals) + mix
            weights = positive_weights(np.array([self.white(t).ravel() for t in terms]).T, self.white(data).ravel())
            self.whitened = self.white(data - np.tensordot(weights, terms, 1))
            colour = np.linalg.pinv(self.whitener, 1e-9)
            residuals = colour @ self.whitened @ colour
        self.variances = variances[variances > 0]
        self.axes = axes[:, variances > 0] * np.sign(np.sqrt(np.arange(size)) @ axes[:, variances > 0])
        patterns = np.array([self.pattern(self.white(term)).ravel() for term in terms]).T
        basis, lengths, _ = np.linalg.svd(patterns / np.linalg.norm(patterns, axis=0), full_matrices=False)
        self.trend = basis[:, lengths > 1e-3]

    def white(self, matrix):
        return less((self.whitener @ matrix @ self.whitener).ravel(), self.diagonals).reshape(matrix.shape)

    def imputed(self, residuals):
        free = list(zip(*np.nonzero(np.triu(~self.has_value)), strict=True))
        outers = [np.outer(self.whitener[a], self.whitener[b]) for a, b in free]
        columns = np.array([(outer + outer.T).ravel() for outer in outers]).T
        moves = np.zeros_like(residuals)
        moves[np.triu(~self.has_value)] = np.linalg.lstsq(columns, (self.whitener @ residuals @ self.whitener).ravel())[
            0
        ]
        return residuals - moves - moves.T

    def pattern(self, whitened):
        return self.axes.T @ (whitened * self.between) @ self.axes

    def columns(self, *terms):
        return np.column_stack([self.pattern(self.white(term)).ravel() for term in terms])

    def stretch(self):
        """The ratio and the bearing of the farthest movement, where no wall is fitted and no pair is missing."""
        gaps = (self.points[:, None] - self.points) / (3 * self.error_radius)
        lengths = np.linalg.norm(gaps, axis=2)
        angles = np.arctan2(gaps[..., 1], gaps[..., 0])

        values = self.columns(self.values)[:, 0]
        logarithm, line = positive_weights(self.columns(np.log1p(lengths**2) / 2, lengths), values)
        slopes = logarithm * lengths**2 / (1 + lengths**2) + line * lengths
        directions = self.columns(slopes * np.cos(2 * angles) / 2, slopes * np.sin(2 * angles) / 2)
        cosine, sine = np.linalg.lstsq(np.column_stack([directions, self.trend]), values)[0][:2]
        return np.exp(np.hypot(cosine, sine)), -np.degrees(np.arctan2(sine, cosine) / 2) % 180

    def without_split(self):
        pattern = self.pattern(self.whitened).ravel()
        with_split = less(pattern, self.trend)
        for _ in range(5):
            sides = np.linalg.eigh(with_split.reshape(len(self.variances), -1))[1][:, 0]
            seen = self.pattern(np.outer(self.axes @ sides, self.axes @ sides))
            columns = np.column_stack([seen.ravel(), self.trend])
            size = np.linalg.lstsq(columns, pattern)[0][0]
            with_split = less(pattern, columns) + size * np.outer(sides, sides).ravel()
        return self.departures(less(pattern, columns).reshape(len(sides), -1))

    def departures(self, pattern):
        """Of the pairs, NaN for those that are not mapped."""
        pattern = less(pattern.ravel(), self.trend).reshape(pattern.shape)
        colours = self.axes * np.sqrt(self.variances / self.nugget * (1 + self.nugget / self.variances[0]))
        departures = -variogram_of(colours @ pattern @ colours.T) / 2
        return np.where(self.between & self.has_value, departures, np.nan)[self.pairs]

    def all_departures(self, count, seed, noise_floor=0.03):
        """The observed ones, then the nulls."""
        yield self.departures(self.pattern(self.whitened))
        eigenvalues, vectors = np.linalg.eigh(self.pattern(self.whitened))
        sides = self.axes @ vectors[:, 0]
        source = self.whitened + (eigenvalues[1] - eigenvalues[0]) * np.outer(sides, sides)
        sites = self.sites.max() + 1
        lower = np.tril_indices(len(self.variances))
        shares = self.variances / (self.variances + self.nugget)
        for coins in signs(sites + len(lower[0]), count, seed):
            floor = np.zeros((len(shares), len(shares)))
            floor[lower] = coins[sites:]
            floor = floor + floor.T + (np.sqrt(2) - 2) * np.diag(np.diag(floor))
            floor *= noise_floor * self.nugget * np.sqrt(np.outer(shares, shares))
            flipped = source * np.outer(coins[self.sites], coins[self.sites])
            yield self.departures(self.pattern(flipped) + floor)


def maps_of(weights, all_values):
    """Maps x cells, from cells x pairs of weights."""
    return np.array([weights @ np.nan_to_num(values) / (weights @ ~np.isnan(values)) for values in all_values])


def assess(maps, without_split, cells):
    """Each cell's z-score, and the p-values of the barrier and of the corridor that it lies in."""
    z_scores = (maps - maps.mean(axis=0)) / maps.std(axis=0, ddof=1)
    first, second = shapely.STRtree(cells).query(cells, "intersects")
    touch = np.zeros((len(cells), len(cells)), dtype=bool)
    touch[first, second] = shapely.length(shapely.intersection(cells[first], cells[second])) > 0

    def masses(z):
        _, labels = connected_components(touch & np.outer(z > 2, z > 2))
        return np.bincount(labels, np.fmax(z - 2, 0))[labels]

    high, low = (np.array([masses(sign * z) for z in z_scores]) for sign in [1, -1])
    upper = (high.max(axis=1)[:, None] >= 0.999 * high[0]).mean(axis=0)
    in_both = masses((maps.mean(axis=0) - np.maximum(maps[0], without_split)) / maps.std(axis=0, ddof=1))
    lower = (np.maximum(high, low).max(axis=1)[:, None] >= 0.999 * in_both).mean(axis=0)
    return z_scores[0], upper, lower


def covariate_test(maps, covariates):
    """The estimates, their p-values, and those adjusted."""
    coefficients, squares, *_ = np.linalg.lstsq(np.column_stack([np.ones(len(covariates)), covariates]), maps.T)
    estimates = coefficients[1:].T
    discount = max(np.sqrt(squares[0]) / np.median(np.sqrt(squares)), 1)
    discounted = np.vstack([estimates[0] / discount, estimates[1:]])
    scores = np.abs(discounted - discounted.mean(axis=0)) / discounted.std(axis=0)
    return estimates[0], (scores >= scores[0]).mean(axis=0), (scores.max(axis=1)[:, None] >= scores[0]).mean(axis=0)
