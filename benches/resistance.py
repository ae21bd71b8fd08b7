"""Fits of resistance: the bees beside radish, and a million cells."""

import json
from collections.abc import Iterator, Sequence

import numpy as np

from benches.timing import duration, ratio, settle, time_call, time_in_r
from harness import REFERENCE
from harness.data import load_metric, load_samples
from harness.layers import load_raster, read_ascii_grid, smooth_field
from harness.server import Server

BEES = REFERENCE / "resistance" / "melip"
LAYERS = ["forestcover", "altitude"]
MODELS = {"wishart": "generalized_wishart", "mlpe": "mlpe", "least_squares": "leastsquares"}
# This is as much as radish does: one fit with its standard errors.
FIT_ALONE: dict[str, object] = {"folds": 0, "test": False}


def call(data: str, options: dict[str, object]) -> str:
    return f"mapi_run('resistance', 'samples', {data}, 'pg_temp.timed', '{json.dumps(options | {'overwrite': True})}')"


def beside_radish(server: Server) -> Iterator[Sequence[object]]:
    yield "37 sites of bees, 22,443 cells, 2 layers", "the fit", "radish", "ratio", "with tests and comparisons"
    if not BEES.is_dir():
        yield "skipped, the reference data are absent", "", "", "", ""
        return
    with server.connect() as database:
        for table in ["samples", "metric"]:
            database.load_csv(table, BEES / f"{table}.csv")
        for name in LAYERS:
            load_raster(database, name, *read_ascii_grid(BEES / f"{name}.asc"))
    settle(server)
    for model, in_radish in MODELS.items():
        options: dict[str, object] = {"layers": LAYERS, "srid": 4326, "conventions": "radish", "model": model}
        ours, whole = (time_call(server, call("'metric'", each)) for each in [options | FIT_ALONE, options])
        peer = time_in_r("radish", in_radish, BEES)
        yield model, ours, duration(peer), ratio(peer, ours), whole


def on_a_million_cells(server: Server) -> Iterator[Sequence[object]]:
    """The distances are those of 2,000 traits that vary with the resistances of known effects."""
    yield "1,000 x 1,000 cells, 50 sites, 3 layers", "time", "peak memory"
    random = np.random.default_rng(1)
    options: dict[str, object] = {"layers": ["first", "second", "third"], "srid": 0, "cell_size": 1, "margin": 1000}
    given = call("NULL", options | {"effects": [0.5, -0.3, 0]})
    with server.connect() as database:
        load_samples(database, random.uniform(0, 1000, (50, 2)))
        for name, width in [("first", 15), ("second", 30), ("third", 50)]:
            load_raster(database, name, smooth_field(random, (1000, 1000), width))
        database.rows(f"SELECT {given}")
        resistances = np.zeros((50, 50))
        resistances[np.triu_indices(50, 1)] = database.columns("SELECT resistance FROM timed_pairs")["resistance"]
        resistances += resistances.T
        covariance = (resistances[0] + resistances[:, :1] - resistances) / 2 + 0.2 * np.eye(50)
        products = np.cov(np.linalg.cholesky(covariance) @ random.standard_normal((50, 2000)))
        load_metric(database, np.add.outer(np.diag(products), np.diag(products)) - 2 * products)
    settle(server)
    calls = {
        "given effects": given,
        "the fit": call("'metric'", options | FIT_ALONE),
        "with tests and comparisons": call("'metric'", options),
    }
    for work, query in calls.items():
        timing = time_call(server, query)
        yield work, timing, f"{timing.megabytes:,.0f} MB"
