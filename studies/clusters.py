"""The power study of Lavigne et al. (2010): two clusters of individuals, caught in a lattice of traps."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from harness.data import Array, lattice, load_sites
from harness.server import Database, Server

SITES = lattice(10, 10, 20, first=10)
CLUSTERS = [((100, 75), (100, 125)), ((100, 50), (100, 150))]
SIGMAS = [12, 25, 35, 70]
REPLICATES = 10
UNIFORM_PATTERNS = 400


def detections(database: Database, intensity: Array, individuals: int, seed: int) -> list[bool]:
    """Whether MAPCOMP's smallest p, its adjusted p, and SADIE's pa are at most 0.05."""
    load_sites(database, SITES, count=np.random.default_rng(seed).multinomial(individuals, intensity / intensity.sum()))
    [mapcomp] = database.rows(
        f"""SELECT min(p_value) AS smallest, min(p_adjusted) AS adjusted
            FROM mapi_mapcomp('sites', '{{12,25,50,90}}', mesh => 2, domain => ST_MakeEnvelope(0, 0, 200, 200),
                              n_permutations => 1000, seed => {seed})"""
    )
    sadie = database.value(f"SELECT pa FROM mapi_sadie('sites', 1000, {seed})")
    return [p <= 0.05 for p in (*mapcomp.values(), sadie)]


def power(server: Server) -> Iterator[Sequence[object]]:
    yield "20 individuals", "patterns", "MAPCOMP, smallest p", "MAPCOMP, `p_adjusted`", "SADIE, `pa`"
    seeds, total = itertools.count(), np.zeros(3, dtype=int)
    with server.connect() as database:
        for centres, sigma in itertools.product(CLUSTERS, SIGMAS):
            intensity = np.exp(-((SITES[:, None] - centres) ** 2).sum(axis=2) / (2 * sigma**2)).sum(axis=1)
            found = np.sum([detections(database, intensity, 20, next(seeds)) for _ in range(REPLICATES)], axis=0)
            total += found
            yield f"clusters {centres[1][1] - centres[0][1]} apart, sigma {sigma}", REPLICATES, *found
        yield "all clusters", 80, *total
        yield "all clusters, published", 80, 64, "", 7
        flagged = [detections(database, np.ones(len(SITES)), 20, next(seeds)) for _ in range(UNIFORM_PATTERNS)]
        yield "uniform", UNIFORM_PATTERNS, *(f"{share:.1%}" for share in np.mean(flagged, axis=0))
