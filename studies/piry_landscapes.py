"""Table 3 of Piry et al. (2016): whether samples are found to differ less where the habitat is good."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from harness.data import Array, load_genotypes, load_samples
from harness.server import Database, Server
from harness.spatial import raster
from harness.spatial.populations import Random
from studies.workers import for_each, new_seed, random_for

SIDE = 50
CENTRES = raster.cell_centres(SIDE)
CARRIED_BY_GOOD = 20
CARRIED_BY_BAD = 2
REPLICATES = 20
SIZES = [500, 200]
SAMPLINGS = ["at random", "by habitat", "by block"]
NETWORK = "error_radius => 0.5, min_distance => 0.1"


def blotches(random: Random) -> Array:
    field = gaussian_filter(random.standard_normal((SIDE, SIDE)), sigma=2)
    return np.asarray(field / field.std())


def gradient(random: Random) -> Array:
    return np.asarray(np.linspace(-2, 2, SIDE)[:, None] + blotches(random) > 0)


def patches(random: Random) -> Array:
    field = blotches(random)
    return np.asarray(field > np.quantile(field, 0.8))


def random_cells(random: Random) -> Array:
    return random.random((SIDE, SIDE)) < 0.5


@dataclass(frozen=True)
class Landscape:
    name: str
    good_cells: Callable[[Random], Array]
    # The paper gives a percentage for each sampling and each number of samples.
    published: Sequence[tuple[int | None, int | None]]
    # Whether the covariate is another draw of the landscape, which can have no effect.
    is_control: bool = False


LANDSCAPES = [
    Landscape("gradient", gradient, [(80, 55), (10, 15), (90, 40)]),
    Landscape("patches", patches, [(100, 100), (100, 100), (100, 100)]),
    Landscape("random cells", random_cells, [(40, 25), (15, 15), (10, 15)]),
    Landscape("random cells, control", random_cells, [(None, None)] * 3, is_control=True),
]


def sample(random: Random, strata: Array, size: int) -> Array:
    """Equally many individuals from each stratum."""
    labels = np.unique(strata)
    quotas = [len(part) for part in np.array_split(np.arange(size), len(labels))]
    members = (np.flatnonzero(strata == label) for label in labels)
    return np.concatenate([random.choice(each, n, replace=False) for each, n in zip(members, quotas, strict=True)])


def analyse(database: Database, seed: int) -> list[float]:
    """Whether the model, and the covariate test, find the effect; and the model's checks."""
    database.store("metric", "SELECT * FROM mapi_genetic_distance('genotypes', 'rousset_a')")
    the_map = f"mapi_run_on_grid('samples', 'metric', 'grid', {NETWORK})"
    database.store("cells", f"SELECT avg_value, good, grid.geom FROM {the_map} JOIN grid USING (gid)")
    by_model = "SELECT p_positive <= 0.05 FROM mapi_landscape_model('cells', '{good}') WHERE term = 'good'"
    by_test = f"""SELECT p_value <= 0.05 AND estimate < 0
                  FROM mapi_covariate_test('samples', 'metric', 'grid', '{{good}}', {NETWORK},
                                           n_permutations => 199, seed => {seed})"""
    [checks] = database.rows(
        f"SELECT p_predictive, moran_i FROM mapi_landscape_check('cells', '{{good}}', n_draws => 200, seed => {seed})"
    )
    return [database.value(by_model), database.value(by_test), *checks.values()]


def replicate(database: Database, case: tuple[Landscape, int]) -> Array:
    """Samplings x sizes x outcomes."""
    landscape, number = case
    random = random_for(f"{landscape.name} {number}")
    is_good = landscape.good_cells(random)
    sizes = np.where(is_good, CARRIED_BY_GOOD, CARRIED_BY_BAD)
    alleles = raster.microsatellites(random, sizes)
    cell_of = np.repeat(np.arange(len(CENTRES)), sizes.ravel())
    covariate = landscape.good_cells(random) if landscape.is_control else is_good
    rows = zip(itertools.count(1), *CENTRES.T.tolist(), covariate.ravel().astype(int).tolist())
    database.table("raster", "gid int, x float8, y float8, good int", rows)
    database.store("grid", "SELECT gid, good, ST_Expand(ST_Point(x, y), 0.5) AS geom FROM raster")

    blocks = (CENTRES * 3 // SIDE) @ [3, 1]
    strata = dict(zip(SAMPLINGS, [np.zeros(len(CENTRES)), is_good.ravel(), blocks], strict=True))
    outcomes = []
    for sampling, size in itertools.product(SAMPLINGS, SIZES):
        chosen = sample(random, strata[sampling][cell_of], size)
        load_samples(database, CENTRES[cell_of[chosen]])
        load_genotypes(database, alleles[chosen])
        outcomes.append(analyse(database, new_seed(random)))
    return np.reshape(outcomes, (len(SAMPLINGS), len(SIZES), -1))


def table_3(server: Server) -> Iterator[Sequence[object]]:
    outcomes_named = ["`mapi_landscape_model`", "`mapi_covariate_test`", "`p_predictive`", "`moran_i`"]
    yield "landscape", "sampled", "samples", "published", *outcomes_named
    for landscape in LANDSCAPES:
        cases = [(landscape, number) for number in range(REPLICATES)]
        means = np.mean(list(for_each(server, cases, replicate)), axis=0)
        for sampling, theirs, ours in zip(SAMPLINGS, landscape.published, means, strict=True):
            for size, published, measures in zip(SIZES, theirs, ours, strict=True):
                found = [f"{100 * share:.0f}" for share in measures[:2]]
                checks = [f"{mean:.2f}" for mean in measures[2:]]
                yield landscape.name, sampling, size, "" if published is None else published, *found, *checks
