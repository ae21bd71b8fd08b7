"""How often the analysis resistance finds a layer that does nothing, how often one that does, and how well it measures it."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from scipy.linalg import solve
from scipy.sparse.csgraph import laplacian
from scipy.spatial.distance import cdist

from harness.data import Array, alleles_of, lattice, load_genotypes, load_metric, load_samples
from harness.layers import load_raster, smooth_field, value_at
from harness.server import Database, Server
from harness.spatial import by_msprime, fields, sampling
from harness.spatial.habitats import HEIGHT, WIDTH, Habitat, stepping_stones, with_barrier, with_conductance
from harness.spatial.populations import Microsatellites, Panel, Population, Random, coalescent_snps
from studies.distance import REPLICATES, percentages
from studies.scenarios import STRAIGHT
from studies.workers import for_each, random_for

SHAPE = (HEIGHT, WIDTH)
SAMPLES = 80
DEMES = stepping_stones(5)
# A larger habitat goes on for this many demes beyond the layers and the samples.
AROUND = 10
# On the logit scale, two frequencies differ by this variance for each unit of resistance between them.
DRIFT = 0.45
LEVEL = 0.05

# It loads one layer as the table tested, and returns the options that name it.
Layer = Callable[[Database, Random], dict[str, object]]


def smooth(database: Database, random: Random) -> dict[str, object]:
    load_raster(database, "tested", smooth_field(random, SHAPE))
    return {"layers": ["tested"]}


def classes(database: Database, random: Random) -> dict[str, object]:
    load_raster(database, "tested", np.argmax([smooth_field(random, SHAPE, 2) for _ in range(4)], axis=0))
    return {"layers": ["tested"]}


def roads(database: Database, random: Random) -> dict[str, object]:
    """Two straight lines, right across the habitat."""
    middles = random.uniform(0.1, 0.9, (2, 2)) * (WIDTH, HEIGHT)
    reaches = 50 * np.exp(1j * random.uniform(0, np.pi, (2, 1))).view(float)
    lines = shapely.linestrings(np.stack([middles - reaches, middles + reaches], axis=1))
    database.table("tested", "geom geometry", [[line.wkb_hex] for line in lines])
    return {"layers": ["tested"], "habitat": shapely.box(0, 0, WIDTH, HEIGHT).wkt, "cell_size": 0.75}


def environment(database: Database, random: Random) -> dict[str, object]:
    return {"environment": smooth(database, random)["layers"]}


def curve(database: Database, random: Random) -> dict[str, object]:
    return smooth(database, random) | {"curved": ["tested"]}


def true_layer() -> Array:
    return smooth_field(random_for("a true layer"), SHAPE)


def beside(database: Database, random: Random, correlation: float = 0) -> dict[str, object]:
    load_raster(database, "cause", true_layer())
    own = np.sqrt(1 - correlation**2) * smooth_field(random, SHAPE)
    load_raster(database, "tested", correlation * true_layer() + own)
    return {"layers": ["cause", "tested"]}


def alike(database: Database, random: Random) -> dict[str, object]:
    return beside(database, random, 0.7)


@dataclass(frozen=True)
class Row:
    loci: int
    layer: Layer = smooth
    # With the method fst, 25 sites of four individuals are compared.
    options: dict[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Truth:
    name: str
    make: Callable[[Random], Population]
    rows: list[Row]


class Lattice:
    """SNPs whose logits are Gaussian fields with the covariance that drift has on a lattice of these conductances."""

    def __init__(self, conductances: Array, around: int = 0, has_barrier: bool = False) -> None:
        nodes = lattice(conductances.shape[1], conductances.shape[0], first=0.5)
        own = value_at(conductances, nodes)
        links = (cdist(nodes, nodes, "cityblock") == 1) * np.add.outer(own, own) / 2
        nodes -= around
        if has_barrier:
            is_west = nodes[:, 0] < WIDTH / 2
            links[is_west[:, None] != is_west] /= 10
        self.laplacian = laplacian(links) + 1 / len(nodes)
        self.nodes = np.flatnonzero(((nodes > 0) & (nodes < (WIDTH, HEIGHT))).all(axis=1))
        self.points: Array = nodes[self.nodes]

    def covariance(self, individuals: Array) -> Array:
        chosen = self.nodes[individuals]
        sources = np.arange(len(self.laplacian))[:, None] == chosen
        among = solve(self.laplacian, sources.astype(float), assume_a="pos")[chosen]
        halves = (np.add.outer(np.diag(among), np.diag(among)) - 2 * among) / 2
        # At equilibrium every deme has the same diversity, and this is the least variance that allows that.
        variance = 1 / np.linalg.solve(halves, np.ones(len(halves))).sum()
        return np.asarray(DRIFT * (variance - halves))

    def genotypes(self, random: Random, individuals: Array, loci: int) -> Array:
        return fields.snps(random, self.covariance(individuals), loci)


class Traits(Lattice):
    """Its loci are normal, so the Wishart model is exactly true."""

    def genotypes(self, random: Random, individuals: Array, loci: int) -> Array:
        return fields.field(random, self.covariance(individuals) + 2 * np.eye(len(individuals)), loci)


def panel(random: Random, habitat: Habitat) -> Panel:
    return coalescent_snps(random, habitat, 10_000, trees=4000)


def in_larger_habitat(random: Random) -> Panel:
    """The simulator's habitat has one size, so it gets finer demes, and the middle ones are then spread out."""
    spacing = WIDTH / (WIDTH + 2 * AROUND)
    whole = panel(random, stepping_stones(5, spacing=spacing))
    points = whole.points / spacing - (AROUND, (round(HEIGHT / spacing) - HEIGHT) // 2)
    inside = ((points > 0) & (points < (WIDTH, HEIGHT))).all(axis=1)
    return Panel(points[inside], [whole.runs[0][inside]])


def under(random: Random, layer: Array) -> Panel:
    return panel(random, with_conductance(DEMES, np.exp(0.5 * value_at(layer, DEMES.points))))


THREE_SIZES = [Row(20), Row(500), Row(5000)]
OTHER_LAYERS = [Row(500, layer) for layer in (classes, roads, environment)]
FST = Row(500, options={"method": "fst"})
TRUTHS = [
    Truth("even", lambda random: panel(random, DEMES), [*THREE_SIZES, FST, *OTHER_LAYERS, Row(500, curve)]),
    Truth(
        "a tenfold barrier",
        lambda random: panel(random, with_barrier(DEMES, STRAIGHT, 0.1)),
        [*THREE_SIZES, *OTHER_LAYERS],
    ),
    Truth("a larger habitat", in_larger_habitat, THREE_SIZES),
    Truth(
        "even, by msprime",
        lambda random: by_msprime.snps(random, stepping_stones(2, spacing=2.5)),
        [Row(1000), Row(1000, environment)],
    ),
    Truth("a smooth field", lambda random: under(random, smooth_field(random, SHAPE)), [Row(5000)]),
    Truth("under a true layer", lambda random: under(random, true_layer()), [Row(1000, beside), Row(1000, alike)]),
    Truth("even, microsatellites", lambda _: Microsatellites(DEMES), [Row(15)]),
    Truth("even, normal traits", lambda _: Traits(np.ones(SHAPE)), [Row(5000)]),
]


def load_study(database: Database, random: Random, population: Population, row: Row) -> str:
    """Returns the name of the data's table. The distances of SNPs are computed here, which spares loading them."""
    is_by_site = "method" in row.options
    design, count = (sampling.four_to_a_site, 100) if is_by_site else (sampling.scattered, SAMPLES)
    individuals = design(random, population.points, count)
    load_samples(database, population.points[individuals])
    genotypes = population.genotypes(random, individuals, row.loci)
    if is_by_site or genotypes.ndim == 3:
        sites = np.arange(count) // sampling.TO_A_SITE if is_by_site else None
        load_genotypes(database, alleles_of(genotypes).astype(int), sites)
        return "genotypes"
    values = genotypes.astype(float)
    if genotypes.dtype.kind == "i":
        frequencies = values.mean(axis=0) / 2
        varies = (frequencies > 0) & (frequencies < 1)
        values = values[:, varies] / np.sqrt(frequencies * (1 - frequencies))[varies]
    products = values @ values.T / values.shape[1]
    load_metric(database, np.add.outer(np.diag(products), np.diag(products)) - 2 * products)
    return "metric"


def terms_of(database: Database, data: str, options: dict[str, object]) -> list[dict[str, Any]]:
    options = {"srid": 0, "folds": 0, "overwrite": True} | options
    return list(
        database.value("SELECT mapi_run('resistance', 'samples', %s, 'fitted', %s)", data, json.dumps(options))["terms"]
    )


def is_significant(p_value: float | None) -> bool:
    return p_value is not None and p_value <= LEVEL


def alarms_of(database: Database, truth: Truth) -> list[list[Any]]:
    random = random_for(f"resistance {truth.name}")
    population = truth.make(random)
    rows = []
    for row in truth.rows:
        outcomes: list[list[Any]] = []
        for _ in range(REPLICATES):
            data = load_study(database, random, population, row)
            terms = terms_of(database, data, row.layer(database, random) | row.options | {"loci": row.loci})
            terms = [term for term in terms if term["term"] != "cause"]
            by_wald = [abs(term["estimate"] or 0) > 1.96 * (term["std_error"] or np.inf) for term in terms]
            by_shifts = [is_significant(term["p_value"]) for term in terms]
            outcomes.append(
                [np.mean(by_shifts), any(is_significant(term["p_adjusted"]) for term in terms), np.mean(by_wald)]
            )
        values = "Fst of 25 sites" if "method" in row.options else "individuals"
        rows.append([truth.name, f"{row.loci:,}", values, row.layer.__name__, np.mean(outcomes, axis=0)])
    return rows


def false_alarms(server: Server) -> Iterator[Sequence[object]]:
    yield "the population is", "loci", "compared", "layer", "`p_value`", "any `p_adjusted`", "the usual test"
    shares = []
    for rows in for_each(server, TRUTHS, alarms_of):
        for *description, own in rows:
            shares.append(own)
            yield *description, *percentages(own)
    yield "**mean**", "", "", "", *percentages(np.mean(shares, axis=0))


@dataclass(frozen=True)
class Effect:
    name: str
    size: float
    loci: int
    around: int = 0
    has_barrier: bool = False


EFFECTS = [
    Effect("a larger habitat", 0.3, 500, around=AROUND),
    Effect("even", 1, 20),
    Effect("even", 0.3, 500),
    Effect("even", 0.15, 5000),
    Effect("a tenfold barrier", 0.3, 500, has_barrier=True),
    Effect("a tenfold barrier", 0.3, 5000, has_barrier=True),
]


def power_of(database: Database, effect: Effect) -> list[object]:
    random = random_for(f"resistance {effect}")
    outcomes, estimates = [], []
    for _ in range(REPLICATES):
        whole = smooth_field(random, (HEIGHT + 2 * effect.around, WIDTH + 2 * effect.around))
        seen = whole[effect.around : effect.around + HEIGHT, effect.around : effect.around + WIDTH]
        population = Lattice(np.exp(effect.size * whole / seen.std(ddof=1)), effect.around, effect.has_barrier)
        data = load_study(database, random, population, Row(effect.loci))
        load_raster(database, "tested", seen)
        [term] = terms_of(database, data, {"layers": ["tested"], "loci": effect.loci})
        low, high = term["estimate_low"] or -np.inf, term["estimate_high"] or np.inf
        is_near = abs((term["estimate"] or 0) - effect.size) <= 1.96 * (term["std_error"] or np.inf)
        outcomes.append([is_significant(term["p_value"]), low <= effect.size <= high, is_near, np.isfinite(high - low)])
        estimates.append(term["estimate"] or 0)
    quartiles = "{:.2f} ({:.2f} to {:.2f})".format(*np.percentile(estimates, [50, 25, 75]))
    return [effect.name, effect.size, f"{effect.loci:,}", *percentages(np.mean(outcomes, axis=0)), quartiles]


def power(server: Server) -> Iterator[Sequence[object]]:
    shares = ["found", "interval covers", "the usual one covers", "both limits"]
    yield "beside the layer, the population is", "effect", "loci", *shares, "`estimate`"
    yield from for_each(server, EFFECTS, power_of)
