"""False alarms and power of mapi_barriers and mapi_covariate_test under isolation by distance."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from harness.data import Array, load_metric, load_samples
from harness.server import Database, Server
from harness.spatial.populations import Population, Random, Survey
from studies import scenarios
from studies.scenarios import Scenario, describe
from studies.workers import for_each, new_seed, random_for

REPLICATES = int(os.environ.get("REPLICATES", "200"))
PERMUTATIONS = 199
# Lengths are in demes; MAPI's own default radius would cover the habitat.
OLD_TEST = f"error_radius => 0.01, n_permutations => {PERMUTATIONS}"
COVARIATE_RANGE = 8
BAND_HALFWIDTH = 1.5
ALARMS = ["barrier", "in the first look", "without a caution", "corridor", "direction"]
ALARMS_OF_ONE_LOOK = ["barrier", "corridor", "`by`", "`max_t`"]

# From the loaded samples and metric to a replicate's outcomes, NaN where it has none.
Measure = Callable[[Database, Scenario, Random], list[float]]
Load = Callable[[Database, Survey, Random, Population], None]
Row = tuple[list[object], Array]


def load_distances(database: Database, survey: Survey, random: Random, population: Population) -> None:
    points, values = survey.draw(random, population)
    load_samples(database, points)
    load_metric(database, values)


def run(
    server: Server, chosen: list[Scenario], measure: Measure, load: Load = load_distances, replicates: int = REPLICATES
) -> Iterator[Row]:
    """Each survey's description, and replicates x outcomes."""

    def surveys_of(database: Database, scenario: Scenario) -> list[Row]:
        random = random_for(scenario.name)
        population = scenario.make(random)
        rows: list[Row] = []
        for survey in scenario.surveys:
            outcomes = []
            for _ in range(replicates):
                load(database, survey, random, population)
                outcomes.append(measure(database, scenario, random))
            rows.append(([scenario.name, *describe(survey, population)], np.array(outcomes)))
        return rows

    for rows in for_each(server, chosen, surveys_of):
        yield from rows


def percentages(shares: Array) -> list[str]:
    return [f"{100 * share:.1f}" for share in shares]


def find_barriers(database: Database, scenario: Scenario, random: Random, single_look: bool = False) -> Any:
    """Returns the summary."""
    options: dict[str, object] = {"single_look": single_look, "keep_decay": False, "overwrite": True}
    options |= {
        "n_permutations": PERMUTATIONS,
        "seed": new_seed(random),
        "habitat": scenario.habitat and scenario.habitat.wkt,
    }
    return database.value("SELECT mapi_run('barriers', 'samples', 'metric', 'pg_temp.found', %s)", json.dumps(options))


def old_tests(database: Database, random: Random, where: str = "true") -> list[float]:
    """Whether `by` and `max_t` flag a cell that meets the condition."""
    maps = [
        f"mapi_run_auto('samples', 'metric', {OLD_TEST}, seed => {new_seed(random)}, correction => '{correction}')"
        for correction in ["by", "max_t"]
    ]
    return [database.value(f"SELECT EXISTS (SELECT FROM {cells} WHERE utp <= 0.05 AND {where})") for cells in maps]


def alarms(database: Database, scenario: Scenario, random: Random) -> list[float]:
    summary = find_barriers(database, scenario, random)
    barriers = [area for area in summary["areas"] if area["tail"] == "upper"]
    return [
        bool(barriers),
        any(area["found_by"] == "all pairs" for area in barriers),
        any(not area["cautions"] for area in barriers),
        len(summary["areas"]) > len(barriers),
        summary["search"]["direction"] is not None,
    ]


def rates(
    server: Server, chosen: list[Scenario], measure: Measure, names: list[str], with_mean: bool
) -> Iterator[Sequence[object]]:
    yield "population", "markers", "samples", "sampling", *names
    shares = []
    for description, outcomes in run(server, chosen, measure):
        shares.append(outcomes.mean(axis=0))
        yield *description, *percentages(shares[-1])
    if with_mean:
        yield "**mean**", "", "", "", *percentages(np.mean(shares, axis=0))


def false_alarms(server: Server) -> Iterator[Sequence[object]]:
    return rates(server, scenarios.WITHOUT_BARRIER, alarms, ALARMS, with_mean=True)


def alarms_of_one_look(database: Database, scenario: Scenario, random: Random) -> list[float]:
    summary = find_barriers(database, scenario, random, single_look=True)
    return [summary["counts"]["upper_tails"] > 0, summary["counts"]["lower_tails"] > 0, *old_tests(database, random)]


def one_look(server: Server) -> Iterator[Sequence[object]]:
    return rates(server, scenarios.WITHOUT_BARRIER, alarms_of_one_look, ALARMS_OF_ONE_LOOK, with_mean=True)


def uneven(server: Server) -> Iterator[Sequence[object]]:
    # The mean of such different populations says nothing.
    return rates(server, scenarios.UNEVEN, alarms_of_one_look, ALARMS_OF_ONE_LOOK, with_mean=False)


def finds(database: Database, scenario: Scenario, random: Random) -> list[float]:
    assert scenario.barrier
    line = f"'{scenario.barrier.wkt}'::geometry"
    find_barriers(database, scenario, random, single_look=True)
    on_line = f"tail = 'upper' AND ST_Intersects(geom, {line})"
    [row] = database.rows(
        f"""SELECT count(*) FILTER (WHERE {on_line}) > 0 AS found,
                   coalesce(sum(ST_Length(ST_Intersection(geom, {line}))) FILTER (WHERE {on_line}), 0)
                       / ST_Length({line}) AS covered,
                   count(*) FILTER (WHERE tail = 'upper' AND NOT {on_line}) > 0 AS elsewhere,
                   count(*) FILTER (WHERE tail = 'lower') > 0 AS corridor,
                   coalesce((array_agg(extra_distance ORDER BY id) FILTER (WHERE {on_line}))[1], 'NaN') AS worth
            FROM found_tails"""
    )
    worth = row.pop("worth")
    return [*row.values(), *old_tests(database, random, f"ST_Intersects(geom, {line})"), worth]


def power(server: Server) -> Iterator[Sequence[object]]:
    outcomes_named = ["found", "covered", "elsewhere", "corridor", "`by`", "`max_t`", "`extra_distance`"]
    yield "population", "markers", "samples", "sampling", *outcomes_named
    for description, outcomes in run(server, scenarios.WITH_BARRIER, finds):
        worths = outcomes[:, -1][~np.isnan(outcomes[:, -1])]
        quartiles = "{:.0f} ({:.0f} to {:.0f})".format(*np.percentile(worths, [50, 25, 75])) if len(worths) else ""
        yield *description, *percentages(outcomes[:, :-1].mean(axis=0)), quartiles


def covariate_alarms(database: Database, scenario: Scenario, random: Random) -> list[float]:
    """Whether a smooth field and a band down the middle are significant: together, then each alone."""
    database.store("grid", "SELECT * FROM mapi_grid_auto('samples')")
    cells = database.columns("SELECT gid, x, y FROM grid")
    centres = np.column_stack([cells["x"], cells["y"]])
    knots = centres[random.choice(len(centres), 100, replace=False)]
    closeness = np.exp(-2 * cdist(centres, knots, "sqeuclidean") / COVARIATE_RANGE**2)
    smooth = closeness @ random.standard_normal(len(knots)) / np.linalg.norm(closeness, axis=1)
    database.table("field", "gid int, smooth float8", zip(cells["gid"].tolist(), smooth.tolist(), strict=True))
    band = f"(abs(x - {scenarios.STRAIGHT.centroid.x}) < {BAND_HALFWIDTH})::int AS band"
    database.store("cells", f"SELECT geom, smooth, {band} FROM grid JOIN field USING (gid)")
    test = f"n_permutations => {PERMUTATIONS}, seed => {new_seed(random)}"
    models = [("smooth,band", "distance"), ("smooth", "distance"), ("band", "distance"), ("smooth", "panmixia")]
    calls = [
        f"mapi_covariate_test('samples', 'metric', 'cells', '{{{terms}}}', '{null_model}', {test})"
        for terms, null_model in models
    ]
    return [row["p_value"] <= 0.05 for call in calls for row in database.rows(f"SELECT * FROM {call}")]


def covariates(server: Server) -> Iterator[Sequence[object]]:
    outcomes_named = ["smooth, with band", "band, with smooth", "smooth", "band", "smooth, `'panmixia'`"]
    yield "population", "markers", "samples", "sampling", *outcomes_named
    chosen = [
        scenarios.WITHOUT_BARRIER[0],
        replace(scenarios.STRONG_DEMES, surveys=[Survey(200), scenarios.SNPS, scenarios.AT_SITES]),
        replace(scenarios.DEME_MICROSATELLITES, surveys=scenarios.DEME_MICROSATELLITES.surveys[:1]),
        replace(scenarios.STRONG_CONTINUOUS, surveys=[scenarios.SNPS, scenarios.CLUSTERED]),
        replace(scenarios.EXPONENTIAL_FIELD, surveys=scenarios.EXPONENTIAL_FIELD.surveys[:1]),
        replace(scenarios.TENTH, surveys=scenarios.TENTH.surveys[:3]),
    ]
    for description, outcomes in run(server, chosen, covariate_alarms):
        yield *description, *percentages(outcomes.mean(axis=0))
