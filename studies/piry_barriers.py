"""Table 2 and Figure 5 of Piry et al. (2016): barriers found, and areas flagged elsewhere, from genotypes to tails."""

import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from harness.data import Array, load_genotypes, load_samples
from harness.server import Database, Server
from studies.piry_models import BARRIER_X, POINTS, TABLE_2, Model
from studies.workers import for_each, new_seed, random_for

REPLICATES = 25
BARRIER = f"ST_MakeLine(ST_Point({BARRIER_X}, 0), ST_Point({BARRIER_X}, 9))"
# The number of samples, and the published beta for it.
DESIGNS = {200: 0.5, 75: 0.25}
# Each test is an analysis with its options. The published one takes one look, so ours is held to that too.
TESTS: dict[str, tuple[str, dict[str, object]]] = {
    "by": ("map", {"n_permutations": 1000, "correction": "by"}),
    "max_t": ("map", {"n_permutations": 1000, "correction": "max_t"}),
    "mapi_barriers": ("barriers", {"n_permutations": 199, "single_look": True}),
}
WHOLE_SEARCH = "whole search"
ALL_TESTS = TESTS | {WHOLE_SEARCH: ("barriers", {"n_permutations": 199})}
# One column of a table, with a text for each design.
Cells = list[str]
BLANK = [""] * len(DESIGNS)


@dataclass(frozen=True)
class Case:
    model: Model
    tests: Sequence[str]
    replicates: int = REPLICATES
    eccentricity: float = 0.975
    # None for each design's own.
    beta: float | None = None


@dataclass(frozen=True)
class Outcome:
    # By test, percentages as replicates x designs: of the barrier inside upper tails, and of the area in other ones.
    coverage: dict[str, Array]
    unexpected: dict[str, Array]
    # Of Rousset's a on ln distance, among all samples.
    slope: float


def percentages(database: Database, has_barrier: bool) -> list[float]:
    [row] = database.rows(
        f"""SELECT coalesce(sum(ST_Length(ST_Intersection(geom, {BARRIER}))), 0) / ST_Length({BARRIER}) AS coverage,
                   coalesce(sum(area) FILTER (WHERE NOT ({has_barrier} AND ST_Intersects(geom, {BARRIER}))), 0)
                       / (SELECT sum(ST_Area(geom)) FROM found_cells) AS unexpected
            FROM found_tails WHERE tail = 'upper'"""
    )
    return [100 * row["coverage"], 100 * row["unexpected"]]


def measure(database: Database, case: Case) -> Outcome:
    random = random_for(case.model.name)
    found = {test: np.zeros((case.replicates, len(DESIGNS), 2)) for test in case.tests}
    slopes = []
    for replicate, alleles in enumerate(itertools.islice(case.model.genotypes(random), case.replicates)):
        for design, (size, beta) in enumerate(DESIGNS.items()):
            chosen = random.choice(len(POINTS), size, replace=False)
            load_samples(database, POINTS[chosen])
            load_genotypes(database, alleles[chosen])
            database.store("metric", "SELECT * FROM mapi_genetic_distance('genotypes', 'rousset_a')")
            shared = {"srid": 0, "error_radius": 0.01, "overwrite": True, "keep_decay": False, "seed": new_seed(random)}
            shared |= {"beta": case.beta or beta, "eccentricity": case.eccentricity}
            for test in case.tests:
                analysis, options = ALL_TESTS[test]
                call = "SELECT mapi_run(%s, 'samples', 'metric', 'pg_temp.found', %s)"
                database.rows(call, analysis, json.dumps(shared | options))
                found[test][replicate, design] = percentages(database, case.model.migrants is not None)
                database.rows("DROP TABLE IF EXISTS found_cells, found_tails, found_points, found_lines")
            if size == len(POINTS):
                decay = "mapi_distance_decay('samples', 'metric', srid => 0, n_permutations => 0)"
                slopes.append(database.value(f"SELECT log_slope FROM {decay}"))
    return Outcome(
        coverage={test: shares[..., 0] for test, shares in found.items()},
        unexpected={test: shares[..., 1] for test, shares in found.items()},
        slope=float(np.mean(slopes)),
    )


def by_design(labels: Sequence[object], columns: Sequence[Cells]) -> Iterator[Sequence[object]]:
    """A row for each number of samples."""
    for size, *cells in zip(DESIGNS, *columns, strict=True):
        yield *labels, size, *cells


def printed(numbers: Iterable[float] | None, decimals: int) -> Cells:
    return BLANK if numbers is None else [f"{number:.{decimals}f}" for number in numbers]


def means(shares: Array, decimals: int) -> Cells:
    return printed(shares.mean(axis=0), decimals)


def table_2(server: Server) -> Iterator[Sequence[object]]:
    tests = [f"`{test}`" for test in TESTS]
    yield "model", "samples", "coverage: published", *tests, "unexpected: published", *tests
    outcomes = for_each(server, [Case(model, list(TESTS)) for model in TABLE_2], measure)
    for model, outcome in zip(TABLE_2, outcomes, strict=True):
        coverage = [BLANK if model.migrants is None else means(shares, 0) for shares in outcome.coverage.values()]
        unexpected = [means(shares, 2) for shares in outcome.unexpected.values()]
        columns = [printed(model.published_coverage, 0), *coverage, printed(model.published_unexpected, 2), *unexpected]
        yield from by_design([model.name], columns)


def open_choices(server: Server) -> Iterator[Sequence[object]]:
    """The rows that depend most on what the paper leaves open, under other readings and with more replicates."""
    measures = ["coverage: published", "`by`", "its error", "unexpected: published", "`by`"]
    yield "model", "reading", "slope", "samples", *measures
    published = {model.name: model for model in TABLE_2}
    readings: list[tuple[Model, str, Model]] = []
    for name in ["Nm 1", "Nm 2.5", "Nm 2.5, 100 loci", "Nm 10, 100 loci"]:
        model = published[f"panmixia, {name}"]
        assert model.migrants
        readings.append((model, "Nm diploids", model))
        readings.append((model, "Nm diploids, infinite alleles", replace(model, is_stepwise=False)))
        readings.append((model, "Nm gene copies", replace(model, migrants=model.migrants / 2)))
    for name in ["g 0.25, no barrier", "g 0.75, no barrier"]:
        model = published[name]
        readings += [(model, f"emigration {rate}", replace(model, emigration=rate)) for rate in (0.9, 0.5, 0.25)]
    outcomes = for_each(server, [Case(variant, ["by"], 4 * REPLICATES) for _, _, variant in readings], measure)
    for (model, reading, _), outcome in zip(readings, outcomes, strict=True):
        shares = outcome.coverage["by"]
        errors = printed(shares.std(axis=0) / np.sqrt(REPLICATES), 0)
        coverage = [BLANK, BLANK] if model.migrants is None else [means(shares, 0), errors]
        unexpected = [printed(model.published_unexpected, 2), means(outcome.unexpected["by"], 2)]
        labels = [model.name, reading, f"{outcome.slope:.3f}"]
        yield from by_design(labels, [printed(model.published_coverage, 0), *coverage, *unexpected])


def eccentricity_and_beta(server: Server) -> Iterator[Sequence[object]]:
    yield "eccentricity", "beta", "samples", "coverage: `by`", "`mapi_barriers`", "unexpected: `by`", "`mapi_barriers`"
    cases = [
        Case(Model(0.675, 2.5), ["by", "mapi_barriers"], eccentricity=eccentricity, beta=beta)
        for eccentricity, beta in itertools.product([0.9, 0.975, 0.999], [0.15, 0.25, 0.5, 0.75])
    ]
    for case, outcome in zip(cases, for_each(server, cases, measure), strict=True):
        coverage = [means(shares, 0) for shares in outcome.coverage.values()]
        unexpected = [means(shares, 2) for shares in outcome.unexpected.values()]
        yield from by_design([case.eccentricity, case.beta], coverage + unexpected)


def false_alarms(server: Server) -> Iterator[Sequence[object]]:
    """The rows of Table 2 that have no barrier, as the share of maps on which one is reported."""
    yield "model", "samples", "`by`", "`mapi_barriers`"
    models = [model for model in TABLE_2 if model.migrants is None]
    models += [replace(model, edges_reflect=True) for model in models if model.loci == 100]
    cases = [Case(model, ["by", "mapi_barriers"], 8 * REPLICATES) for model in models]
    for case, outcome in zip(cases, for_each(server, cases, measure), strict=True):
        rates = [means(100 * (shares > 0), 1) for shares in outcome.unexpected.values()]
        yield from by_design([case.model.name], rates)


def with_leaking_edges(server: Server) -> Iterator[Sequence[object]]:
    """The two rows of `false_alarms` where the first look does worst, by the whole search."""
    yield "model", "samples", "maps with a barrier"
    models = [model for model in TABLE_2 if model.migrants is None and model.loci == 100]
    cases = [Case(model, [WHOLE_SEARCH], 8 * REPLICATES) for model in models]
    for model, outcome in zip(models, for_each(server, cases, measure), strict=True):
        yield from by_design([model.name], [means(100 * (outcome.unexpected[WHOLE_SEARCH] > 0), 1)])
