"""How often true and false barriers return in the reruns of the option robustness."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from harness.server import Database, Server
from harness.spatial.populations import Random, Survey
from studies.distance import PERMUTATIONS, REPLICATES, percentages, run
from studies.scenarios import DEME_MICROSATELLITES, STRAIGHT, STRONG_DEMES, Scenario, demes_with_barrier
from studies.workers import new_seed

MOST_RERUNS = 0.75
# These have the most false barriers, but still so few that they need more studies than the true ones do.
WITHOUT_BARRIER = [replace(STRONG_DEMES, surveys=[Survey(200)]), replace(DEME_MICROSATELLITES, surveys=[Survey(10)])]
WITH_BARRIER = [
    demes_with_barrier(5, STRAIGHT, 0.1, [Survey(500)]),
    demes_with_barrier(5, STRAIGHT, 0.5, [Survey(5000)]),
]


def share_of_reruns(database: Database, _: Scenario, random: Random) -> list[float]:
    """Returns that of the strongest barrier. The reruns are slow, so a study without a barrier has none."""
    options = {"n_permutations": PERMUTATIONS, "seed": new_seed(random), "keep_decay": False, "overwrite": True}
    call = "SELECT mapi_run('barriers', 'samples', 'metric', 'pg_temp.found', %s)"
    if not database.value(call, json.dumps(options))["counts"]["upper_tails"]:
        return [np.nan]
    database.value(call, json.dumps(options | {"robustness": True}))
    return [database.value("SELECT robustness FROM found_tails WHERE id = 1")]


def returns(server: Server) -> Iterator[Sequence[object]]:
    yield "population", "markers", "studies", "with a barrier", "reruns in which it returns", "returns in 12 or more"
    for scenarios, replicates in [(WITHOUT_BARRIER, REPLICATES), (WITH_BARRIER, REPLICATES // 5)]:
        for description, outcomes in run(server, scenarios, share_of_reruns, replicates=replicates):
            shares = outcomes[~np.isnan(outcomes)]
            quartiles = "{:.0f} ({:.0f} to {:.0f})".format(*np.percentile(100 * shares, [50, 25, 75]))
            yield (
                *description[:2],
                replicates,
                len(shares),
                quartiles,
                *percentages(np.mean([shares >= MOST_RERUNS], 1)),
            )
