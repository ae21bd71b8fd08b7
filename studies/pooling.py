"""False alarms and power of the tests on pooled samples, and their power beside that on the same samples singly."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from harness import plink
from harness.data import Array, lattice
from harness.layers import load_raster, smooth_field
from harness.server import Database, Server
from harness.spatial import coalescent
from harness.spatial.fields import Surfaces
from harness.spatial.habitats import HEIGHT, WIDTH, Habitat, stepping_stones, with_barrier
from harness.spatial.populations import Panel, Random
from studies.distance import PERMUTATIONS, REPLICATES, percentages
from studies.scenarios import STRAIGHT
from studies.workers import for_each, new_seed, random_for

# That makes 24 x 16 demes of 20 diploids, all of whom can be sampled.
DEME = 1.25
MIGRANTS = 10
PANEL_SNPS = 6000
SNPS = 1000
CLUSTERS = 20


def even(_: Random, points: Array) -> Array:
    return np.ones(len(points))


def clustered(random: Random, points: Array) -> Array:
    centres = random.random((CLUSTERS, 2)) * (WIDTH, HEIGHT)
    return np.asarray(np.exp(-cdist(points, centres, "sqeuclidean") / 2).sum(axis=1))


def very_unequal(random: Random, points: Array) -> Array:
    """The effort falls a hundredfold from a random corner to the opposite one, and varies fivefold between demes."""
    _, demes = np.unique(points, axis=0, return_inverse=True)
    away = np.abs(points / (WIDTH, HEIGHT) - random.integers(2, size=2)).mean(axis=1)
    return np.asarray(100.0**-away * 5.0 ** random.standard_normal(demes.max() + 1)[demes.ravel()])


@dataclass(frozen=True)
class Design:
    effort: Callable[[Random, Array], Array]
    samples: int
    sites: int

    def described(self) -> list[object]:
        return [self.effort.__name__.replace("_", " "), f"{self.samples:,}", self.sites]


EFFORTS = [even, clustered, very_unequal]
Draw = Callable[[Random, Design], tuple[Array, Array]]


def simulate(name: str, habitat: Habitat) -> Panel:
    nodes = np.repeat(np.arange(len(habitat.points)), habitat.sizes)
    return Panel(habitat.points[nodes], [coalescent.snps(random_for(name), habitat, nodes, PANEL_SNPS, 0.05, 1.5)])


def of_demes(panel: Panel, random: Random, design: Design) -> tuple[Array, Array]:
    effort = design.effort(random, panel.points)
    chosen = random.choice(len(effort), design.samples, replace=False, p=effort / effort.sum())
    return panel.points[chosen] + random.uniform(-0.4, 0.4, (len(chosen), 2)) * DEME, panel.genotypes(
        random, chosen, SNPS
    )


def of_surfaces(surfaces: Surfaces, random: Random, design: Design) -> tuple[Array, Array]:
    places = lattice(round(WIDTH / DEME), round(HEIGHT / DEME), DEME, DEME / 2)
    effort = design.effort(random, places)
    points = random.choice(places, design.samples, p=effort / effort.sum())
    points += random.uniform(-0.5, 0.5, points.shape) * DEME
    return points, surfaces.snps(random, points / WIDTH, SNPS)


def load(database: Database, points: Array, dosages: Array) -> None:
    files, options = plink.for_load(points, dosages)
    options |= {"analysis": "screen", "overwrite": True}
    database.rows("SELECT mapi_load('study', %b, %b, %s)", *files, json.dumps(options))


def run(database: Database, random: Random, analysis: str, **options: object) -> Any:
    options |= {"overwrite": True} | (
        {} if analysis == "resistance" else {"n_permutations": PERMUTATIONS, "seed": new_seed(random)}
    )
    call = "SELECT mapi_run(%s, 'study_samples', 'study_genotypes', %s, %s)"
    return database.value(call, analysis, analysis, json.dumps(options))


def barriers(database: Database, random: Random, pool: int) -> list["shapely.Geometry"]:
    run(database, random, "barriers", pool=pool, keep_decay=False)
    return [
        shapely.from_wkb(row["geom"]) for row in database.rows("SELECT geom FROM barriers_tails WHERE tail = 'upper'")
    ]


def alarms_of(database: Database, case: tuple[str, Draw, Design]) -> list[object]:
    name, draw, design = case
    random = random_for(f"{name} {design.described()}")
    outcomes = []
    for _ in range(REPLICATES):
        load(database, *draw(random, design))
        load_raster(database, "idle", smooth_field(random, (HEIGHT + 4, WIDTH + 4)), -2, -2)
        [covariate] = run(database, random, "covariates", pool=design.sites, layers=["idle"])["terms"]
        [layer] = run(database, random, "resistance", pool=design.sites, layers=["idle"], cell_size=1, folds=0)["terms"]
        has_barrier = bool(barriers(database, random, design.sites))
        outcomes.append([has_barrier, covariate["p_value"] <= 0.05, (layer["p_value"] or 1) <= 0.05])
    return [name, *design.described(), *percentages(np.mean(outcomes, axis=0))]


def false_alarms(server: Server) -> Iterator[Sequence[object]]:
    yield "population", "sampling", "samples", "sites", "barrier", "covariate", "layer of resistance"
    demes = partial(of_demes, simulate("pooled", stepping_stones(MIGRANTS, spacing=DEME)))
    cases: list[tuple[str, Draw, Design]] = [("demes", demes, Design(effort, 3000, 250)) for effort in EFFORTS]
    cases += [("surfaces", partial(of_surfaces, Surfaces()), Design(effort, 20_000, 100)) for effort in EFFORTS]
    yield from for_each(server, cases, alarms_of)


def power(server: Server) -> Iterator[Sequence[object]]:
    """Each study of 1,000 evenly spread samples is tested in all three ways. Those singly take long."""

    def found(database: Database, share: float) -> list[object]:
        panel = simulate(f"pooled {share}", with_barrier(stepping_stones(MIGRANTS, spacing=DEME), STRAIGHT, share))
        random = random_for(f"pooled power {share}")
        outcomes = []
        for _ in range(REPLICATES // 4):
            load(database, *of_demes(panel, random, Design(even, 1000, 0)))
            outcomes.append([any(STRAIGHT.intersects(barriers(database, random, pool))) for pool in [0, 250, 100]])
        return [f"{share:.0%}", *percentages(np.mean(outcomes, axis=0))]

    yield "the barrier lets through", "singly", "in 250 sites", "in 100 sites"
    yield from for_each(server, [0.4, 0.25], found)
