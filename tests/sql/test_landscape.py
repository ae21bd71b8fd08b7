"""The landscape model."""

import numpy as np
import pytest
import shapely

from harness.data import lattice, load_samples
from support import close, refused
from twins import landscape as twin


def hexagons(db, halfwidth):
    load_samples(db, lattice(2, 2, 10))
    return shapely.from_wkb(db.columns(f"SELECT geom FROM mapi_grid_hexagonal('samples', {halfwidth})")["geom"])


def spatial_effects(cells, rings, random):
    values, vectors = np.linalg.eigh(twin.laplacian(cells, rings))
    while True:
        yield vectors[:, values > 1e-9] @ random.normal(0, values[values > 1e-9] ** -0.5)


@pytest.mark.parametrize(("layout", "rings", "strength"), [("hexagons", 2, 3), ("hexagons", 1, 0), ("islands", 2, 1)])
def test_agrees_with_a_dense_computation(db, layout, rings, strength):
    random = np.random.default_rng(rings)
    corners = np.array([at for at in lattice(9, 7) if at[0] != 4] + [(20, 20)])
    cells = hexagons(db, 0.9) if layout == "hexagons" else shapely.box(*corners.T, *(corners + 1).T)
    height, cover, wet = (
        random.normal(500, 90, len(cells)),
        random.choice(["wood", "crop", "town"], len(cells)),
        random.random(len(cells)) < 0.5,
    )
    design = np.column_stack([np.ones(len(cells)), height, cover == "town", cover == "wood", wet])
    response = (
        design @ [5, 0.01, 1, 0, -0.2]
        + strength * next(spatial_effects(cells, rings, random))
        + random.normal(0, 0.4, len(cells))
    )
    rows = zip(shapely.to_wkb(cells, hex=True), response, height, cover, wet.tolist(), strict=True)
    db.table("cells", "geom geometry, avg_value float8, height float8, cover text, wet boolean", rows)
    ours = db.rows(f"SELECT * FROM mapi_landscape_model('cells', '{{height,cover,wet}}', rings => {rings})")
    assert [row["term"] for row in ours] == ["intercept", "height", "cover=town", "cover=wood", "wet=true"]
    for row, (mean, deviation, below) in zip(ours, twin.posterior(cells, design, response, rings), strict=True):
        close([row["mean"], row["sd"]], [mean, deviation], rtol=0, atol=1e-3 * deviation)
        close(
            [below(row["q025"]), below(row["q975"]), 1 - below(0)], [0.025, 0.975, row["p_positive"]], rtol=0, atol=2e-4
        )


def test_intervals_cover_the_true_effect(db):
    random, cells, covered = np.random.default_rng(1), hexagons(db, 0.4), []
    effects, outlines = spatial_effects(cells, 2, random), shapely.to_wkb(cells, hex=True)
    for _ in range(200):
        covariate = 3 * next(effects) + random.normal(0, 0.5, len(cells))
        response = 0.7 * covariate + 4 * next(effects) + random.normal(0, 0.5, len(cells))
        db.table("cells", "geom geometry, y float8, x float8", zip(outlines, response, covariate, strict=True))
        covered.append(
            db.value("SELECT 0.7 BETWEEN q025 AND q975 FROM mapi_landscape_model('cells', '{x}', 'y') WHERE term = 'x'")
        )
    assert 0.91 <= np.mean(covered) <= 0.985


def test_refusals_and_missing_values(db):
    hexagons(db, 1)
    db.store(
        "cells",
        "SELECT *, sin(gid) AS avg_value, 2 * x AS twice, 1 AS one, nullif(y, min(y) OVER ()) AS partial FROM mapi_grid_hexagonal('samples', 1)",
    )
    call = "SELECT * FROM mapi_landscape_model('cells', {})"
    for arguments, words in [
        ("'{x,twice}'", "collinear"),
        ("'{one}'", "constant"),
        ("'{slope}'", "slope"),
        ("'{x}', rings => 0", "rings"),
        ("NULL", "covariates"),
    ]:
        refused(db, call.format(arguments), says=words)
    assert len(db.rows(call.format("'{partial}'"))) == 2
    assert "left out (4)" in db.said("WARNING")[0]
