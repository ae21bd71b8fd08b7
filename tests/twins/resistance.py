"""The analysis resistance as docs/resistance.md states it, with whole matrices and a general optimiser."""

import itertools

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.spatial.distance import cdist


class Circuit:
    """`habitat` tells the cells with data, and `samples` has each sample's row and column."""

    def __init__(self, habitat, samples, conventions="ground", neighbours=8, latitudes=None):
        self.habitat = habitat
        self.cells = np.argwhere(habitat)
        self.samples = cdist(samples, self.cells).argmin(axis=1)
        self.conventions = conventions
        rows, columns = (np.abs(np.subtract.outer(axis, axis)) for axis in self.cells.T)
        along_x, along_y, across = (rows == 0) & (columns == 1), (rows == 1) & (columns == 0), rows * columns == 1
        across = across & (neighbours == 8)
        width = 1.0
        if latitudes is not None:
            own = latitudes[self.cells[:, 0]]
            width = np.cos(np.radians(np.add.outer(own, own) / 2))
        diagonal = np.minimum(width, 1 / width) / np.sqrt(2) * (neighbours == 8)
        sheet = 1 + np.sqrt(2) * (neighbours == 8)
        self.factors = {
            "radish": 2.0 * (along_x | along_y | across),
            "circuitscape": (along_x | along_y) + across / np.sqrt(2),
            "ground": along_x * (sheet / width - 2 * diagonal)
            + along_y * (sheet * width - 2 * diagonal)
            + across * diagonal,
        }[conventions]
        self.rim = ((self.factors > 0).sum(axis=1) < neighbours).astype(float)

    def links(self, log_conductances):
        own = np.exp(log_conductances)
        is_in_series = self.conventions == "ground"
        return self.factors * (2 / np.add.outer(1 / own, 1 / own) if is_in_series else np.add.outer(own, own) / 2)

    def voltages(self, log_conductances):
        """Cells x samples."""
        links = self.links(log_conductances)
        return np.linalg.inv(np.diag(links.sum(axis=1)) - links + 1)[:, self.samples]

    def resistances(self, log_conductances):
        among = self.voltages(log_conductances)[self.samples]
        return np.add.outer(np.diag(among), np.diag(among)) - 2 * among

    def current(self, log_conductances):
        links, voltages = self.links(log_conductances), self.voltages(log_conductances)
        total = np.zeros(len(links))
        for first, second in itertools.combinations(range(len(self.samples)), 2):
            own = voltages[:, first] - voltages[:, second]
            total += (links * np.abs(np.subtract.outer(own, own))).sum(axis=1) / 2
            if self.samples[first] != self.samples[second]:
                total[self.samples[[first, second]]] += 0.5
        return total


def wishart(distances, resistances, slope, intercept, loci):
    contrasts = null_space(np.ones((1, len(distances))))
    expected = -contrasts.T @ (slope * resistances + intercept * (1 - np.eye(len(distances)))) @ contrasts / 2
    observed = -contrasts.T @ distances @ contrasts / 2
    return -loci / 2 * (np.trace(np.linalg.solve(expected, observed)) + np.linalg.slogdet(expected)[1])


def regression(distances, resistances, correlation):
    """The log-likelihood at the best intercept, slope and variance."""
    first, second = np.triu_indices(len(distances), 1)
    ends = np.eye(len(distances))[first] + np.eye(len(distances))[second]
    matrix = correlation * ends @ ends.T + (1 - 2 * correlation) * np.eye(len(first))
    whitener = np.linalg.inv(np.linalg.cholesky(matrix))
    columns = np.column_stack([np.ones(len(first)), resistances[first, second]])
    squares = np.linalg.lstsq(whitener @ columns, whitener @ distances[first, second])[1][0]
    return -(len(first) * (np.log(squares / len(first)) + 1) + np.linalg.slogdet(matrix)[1]) / 2


def fit(resistances_at, count, distances, model="wishart", loci=1000):
    """Returns the effects, the logarithms of the nuisance parameters, and the log-likelihood."""

    def misfit(point):
        resistances = resistances_at(point[:count])
        if model == "wishart":
            return -wishart(distances, resistances, *np.exp(point[count:]), 1)
        correlation = 0.5 / (1 + np.exp(-point[count])) if model == "mlpe" else 0
        return -regression(distances, resistances, correlation) / len(distances)

    found = minimize(misfit, np.zeros(count + 2), method="BFGS", jac="3-point", options={"gtol": 1e-7})
    return found.x[:count], found.x[count:], -found.fun * (loci if model == "wishart" else len(distances))


def mirror_shifts(circuit, values):
    """Yields every shift's values at the cells. The first is no shift."""
    everywhere = np.argwhere(np.ones_like(circuit.habitat))
    filled = values[cdist(everywhere, circuit.cells).argmin(axis=1)].reshape(circuit.habitat.shape)
    mirrored = np.block([[filled, filled[:, ::-1]], [filled[::-1], filled[::-1, ::-1]]])
    for shift in np.ndindex(mirrored.shape):
        yield np.roll(mirrored, np.negative(shift), axis=(0, 1))[tuple(circuit.cells.T)]


def shift_test(circuit, tested, others, distances):
    """`others` is cells x terms."""
    given = np.column_stack([others, circuit.rim])
    effects, nuisance, _ = fit(lambda effects: circuit.resistances(given @ effects), given.shape[1], distances)

    def likelihood(change):
        return wishart(distances, circuit.resistances(given @ effects + change), *np.exp(nuisance), 1)

    scores = np.array([likelihood(nudge) - likelihood(-nudge) for nudge in 1e-4 * np.eye(len(tested))])
    columns = np.column_stack([np.ones(len(tested)), others])
    own = tested - columns @ np.linalg.lstsq(columns, tested)[0]
    sums = np.abs([scores @ shifted for shifted in mirror_shifts(circuit, own)])
    return np.mean(sums >= sums[0] * (1 - 1e-9))


def environment_test(circuit, tested, distances):
    effects, nuisance, _ = fit(lambda effects: circuit.resistances(circuit.rim * effects), 1, distances)
    slope, intercept = np.exp(nuisance)
    contrasts = null_space(np.ones((1, len(distances))))
    expected = slope * circuit.resistances(circuit.rim * effects) + intercept * (1 - np.eye(len(distances)))
    precision = contrasts @ np.linalg.inv(-contrasts.T @ expected @ contrasts / 2) @ contrasts.T
    at_samples = [shifted[circuit.samples] for shifted in mirror_shifts(circuit, tested)]
    ratios = np.array([-(z @ precision @ distances @ precision @ z) / 2 / (z @ precision @ z) for z in at_samples])
    return np.mean(ratios >= ratios[0] * (1 - 1e-9))


def prediction(resistances_at, count, distances, kept, loci=1000):
    """The log-likelihood of the other samples, given those that are kept and a Wishart model fitted to them."""
    among = np.ix_(kept, kept)
    effects, nuisance, own = fit(lambda effects: resistances_at(effects)[among], count, distances[among], loci=loci)
    return wishart(distances, resistances_at(effects), *np.exp(nuisance), loci) - own
