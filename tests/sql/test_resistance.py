"""The fit of resistance: against its literal twin, on known effects, and with bad input."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from harness.data import alleles_of, load_genotypes, load_metric, load_samples
from harness.layers import load_raster, smooth_field
from harness.spatial import fields
from resistance_data import call, distances_for, landscape, load, resistances, run, upper
from runs import figures_in
from support import close, refused, style_in_qgis
from twins import resistance as twins


@pytest.mark.parametrize("neighbours", [4, 8])
@pytest.mark.parametrize("conventions", ["ground", "circuitscape", "radish"])
def test_given_effects_give_the_twins_resistances_and_current(db, conventions, neighbours):
    made = load(db, landscape(1))
    summary = run(db, None, effects=[0.8, -0.4], conventions=conventions, neighbours=neighbours)
    twin = made.circuit(conventions=conventions, neighbours=neighbours)
    logarithms = made.terms() @ (0.8, -0.4)
    close(resistances(db), upper(twin.resistances(logarithms)), atol=1e-12)
    cells = db.columns("SELECT * FROM fit_cells ORDER BY gid")
    close(cells["conductance"], np.exp(logarithms))
    close(cells["current"], twin.current(logarithms))
    assert summary["fit"] is None and "models" not in summary["tables"] and "Nothing was fitted" in summary["result"]


@pytest.mark.parametrize("seed", range(6))
def test_any_shape_of_habitat_gives_the_twins_resistances(db, seed):
    random = np.random.default_rng(seed)
    shape = [(1, 40), (37, 2), (30, 45), (26, 26), (5, 5), (17, 33)][seed]
    values = np.exp(random.standard_normal(shape))
    # Holes at even rows and columns never cut the habitat, but leave many fronts with few pivots.
    values[1::2, 1::2][random.random(values[1::2, 1::2].shape) < 0.7] = np.nan
    cells = random.permutation(np.argwhere(~np.isnan(values)))[: 2 + 3 * seed]
    load_samples(db, np.column_stack([cells[:, 1], shape[0] - 1 - cells[:, 0]]) + 0.5)
    load_raster(db, "given", values)
    run(db, None, layers=None, resistance="given", neighbours=4)
    twin = twins.Circuit(~np.isnan(values), cells, neighbours=4)
    close(resistances(db), upper(twin.resistances(-np.log(values[twin.habitat]))))


def test_cells_in_degrees_have_their_true_shape(db):
    made = landscape(2)
    load_samples(db, made.points + np.array([175, 55]) - np.outer(made.points[:, 0] > 5, (360, 0)))
    load_raster(db, "first", made.first, 175, 55)
    run(db, None, layers=["first"], effects=[0.5], srid=4326, margin=2e6)
    twin = made.circuit(latitudes=63.5 - np.arange(9))
    close(resistances(db), upper(twin.resistances(0.5 * made.terms()[:, 0])), atol=1e-12)
    assert db.value("SELECT array[min(ST_XMin(geom)), max(ST_XMax(geom))] FROM fit_cells") == [-180, 180]


@pytest.mark.parametrize("model", ["wishart", "mlpe", "least_squares"])
def test_the_fit_is_the_twins(db, model):
    made = load(db, landscape(3))
    summary = run(db, model=model, test=False)
    twin, terms = made.circuit(), made.terms()
    for row, chosen in zip(summary["models"], [[], [0], [1], [0, 1]], strict=True):
        effects, _, log_likelihood = twins.fit(
            lambda effects, chosen=chosen: twin.resistances(terms[:, chosen] @ effects),
            len(chosen),
            made.distances,
            model,
        )
        close(row["log_likelihood"], log_likelihood, rtol=0, atol=1e-4)
    close([term["estimate"] for term in summary["terms"]], effects, rtol=0, atol=1e-4)
    close(
        [term["term_step"] for term in summary["terms"]],
        [np.nanstd(layer + 0 * made.first, ddof=1) for layer in (made.first, made.second)],
    )
    pairs = db.columns("SELECT * FROM fit_pairs")
    close(row["share_explained"], np.corrcoef(pairs["observed"], pairs["fitted"])[0, 1] ** 2)
    assert all(term["p_value"] is None for term in summary["terms"])


def test_the_tests_are_the_twins(db):
    made = load(db, landscape(4, effects=(0.3, 0)))
    terms = run(db, folds=0)["terms"]
    own = made.terms()
    wanted = [twins.shift_test(made.circuit(), own[:, at], own[:, [1 - at]], made.distances) for at in range(2)]
    # One of the 468 shifts may change sides, since the fits for a test end early.
    close([term["p_value"] for term in terms], wanted, atol=1.1 / 468)
    smaller, larger = sorted(terms, key=lambda term: term["p_value"])
    close(
        [smaller["p_adjusted"], larger["p_adjusted"]],
        np.maximum.accumulate([min(2 * smaller["p_value"], 1), larger["p_value"]]),
    )


def test_a_difference_in_environment_is_fitted_and_tested_as_the_twin_does(db):
    made = load(db, landscape(5, effects=(0, 0)))
    twin, values = made.circuit(), made.terms()[:, 0]
    squares = np.subtract.outer(values[twin.samples], values[twin.samples]) ** 2
    plain = twin.resistances(0 * values)
    distances = distances_for(np.random.default_rng(1), plain + 0.02 * squares)
    load_metric(db, distances)
    summary = run(db, layers=None, environment=["first"])
    [term] = summary["terms"]
    effects, nuisance, _ = twins.fit(lambda effects: plain + abs(effects[0] + 0.1) * squares, 1, distances)
    close(term["estimate"], abs(effects[0] + 0.1) * np.exp(nuisance[0]), rtol=1e-3)
    close(term["p_value"], twins.environment_test(twin, values, distances), atol=1.1 / 468)
    assert term["term"] == "difference in first" and 0 < term["estimate_low"] < 0.02 < term["estimate_high"]
    assert "adds" in summary["result"]


def test_isolation_by_environment_is_found_without_isolation_by_distance(db):
    made = load(db, landscape(5, shape=(14, 20), samples=30, has_lake=False))
    mosaic = np.random.default_rng(1).standard_normal((14, 20))
    load_raster(db, "first", mosaic)
    own = mosaic[tuple(made.cells.T)] / mosaic.std(ddof=1)
    plain = made.circuit().resistances(np.zeros(280))
    load_metric(db, 2 + 0.02 * np.subtract.outer(own, own) ** 2 - 0.01 * plain)
    summary = run(db, layers=None, environment=["first"])
    [term] = summary["terms"]
    assert summary["models"][0]["share_explained"] == 0
    assert abs(term["estimate"] - 0.02) < 0.004 and term["p_value"] < 0.01


def test_the_cross_validation_is_near_the_twins_whole_refits(db):
    made = load(db, landscape(6, samples=21))
    [_, fitted] = run(db, layers=["first"], folds=2, test=False)["models"]
    twin, values = made.circuit(), made.terms()[:, 0]
    sampled = sorted({tuple(cell) for cell in made.cells}, key=lambda cell: cell[::-1])
    is_west = np.array([tuple(cell) in sampled[:10] for cell in made.cells])

    def predicted(count):
        resistances_at = lambda effects: twin.resistances(values * effects.sum())  # noqa: E731
        return sum(
            twins.prediction(resistances_at, count, made.distances, np.flatnonzero(kept))
            for kept in (is_west, ~is_west)
        )

    # Its own refits take the resistances for linear in the effects.
    close(fitted["cv_gain"], predicted(1) - predicted(0), rtol=0.02)
    assert fitted["cv_folds_better"] == 2


def test_a_true_layer_is_found_and_covered_and_an_idle_one_seldom_is(db):
    outcomes = []
    for seed in range(12):
        load(db, landscape(seed, (14, 20), 40))
        true, idle = run(db, folds=0)["terms"]
        is_covered = (true["estimate_low"] or -9) < 0.7 < (true["estimate_high"] or 9)
        outcomes.append([true["p_value"] <= 0.05, is_covered, idle["p_value"] <= 0.05])
        assert all(
            (term["p_value"] <= 0.05) == ((term["estimate_low"] or -1) * (term["estimate_high"] or 1) > 0)
            for term in (true, idle)
        )
    found, covered, false = np.sum(outcomes, axis=0)
    assert found >= 11 and covered >= 10 and false <= 2


def test_a_curved_response_has_its_peak_where_it_was_put(db):
    made = load(db, landscape(7, (14, 20), 40))
    values = made.terms()[:, 0]
    load_metric(
        db, distances_for(np.random.default_rng(1), made.circuit().resistances(0.4 * values - 0.4 * values**2), 20_000)
    )
    summary = run(db, layers=["first"], curved=["first"])
    assert [term["term"] for term in summary["terms"]] == ["first", "first^2"]
    close([term["estimate"] for term in summary["terms"]], [0.4, -0.4], atol=0.05)
    peak = float(summary["brief"].partition("gene flow is highest where first is ")[2].split()[0])
    close(peak, np.nanmean(made.first) + 0.5 * np.nanstd(made.first), atol=2)


def test_genotypes_give_the_fit_of_their_standardised_squared_differences(db):
    made = load(db, landscape(8))
    dosages = fields.snps(np.random.default_rng(1), np.exp(-cdist(made.points, made.points) / 4), 300)
    dosages = dosages[:, dosages.std(axis=0) > 0]
    frequencies = dosages.mean(axis=0) / 2
    scaled = dosages / np.sqrt(frequencies * (1 - frequencies))
    load_genotypes(db, alleles_of(dosages).astype(int))
    load_metric(db, cdist(scaled, scaled, "sqeuclidean") / scaled.shape[1])
    own, of_metric = run(db, "genotypes"), run(db, loci=scaled.shape[1])
    for part, column in [("terms", "estimate"), ("models", "log_likelihood")]:
        close(*([row[column] for row in summary[part]] for summary in (own, of_metric)), rtol=1e-5)
    assert "standardised allele frequency" in own["methods"]


def test_the_units_of_the_data_and_the_number_of_threads_change_nothing(db):
    made = load(db, landscape(9, (30, 45), 20))
    first = run(db)["terms"]
    db.rows("SET mapi.threads = 1")
    assert run(db)["terms"] == first
    load_metric(db, 1e-6 * made.distances)
    load_raster(db, "first", 7e3 - 1e-3 * made.first)
    turned = run(db)["terms"]
    close([-turned[0]["estimate"], turned[1]["estimate"]], [term["estimate"] for term in first], atol=1e-4)
    close([term["p_value"] for term in turned], [term["p_value"] for term in first], atol=0.002)


def test_the_layers_the_figures_and_the_report(db):
    load(db, landscape(10, (14, 20), 40))
    db.rows("""COMMENT ON TABLE first IS '{"name": "<b>height"}'""")
    summary = run(db)
    assert set(summary["tables"]) == {"cells", "points", "terms", "models", "pairs", "dots"}
    assert [row["model"] for row in db.rows("TABLE fit_models")] == [
        "distance alone",
        "<b>height",
        "second",
        "all layers",
    ]
    factor = np.exp(summary["terms"][0]["estimate"])
    assert f"more of <b>height multiplies gene flow by {factor:.2f} (" in summary["result"]
    assert style_in_qgis(db, "fit_cells")
    assert db.value(
        "SELECT bool_and(ST_Intersects(c.geom, p.geom)) FROM fit_points AS p JOIN fit_cells AS c ON gid = node"
    )
    report = db.value("SELECT mapi_report('fit')")
    assert set(figures_in(report)) == {"conductance", "current", "effects", "fit"} and "<b>height" not in report
    assert "McCullagh (2009)" in report


def test_values_that_are_no_squared_distances_get_a_constant(db):
    made = load(db, landscape(11))
    load_metric(db, made.distances - 0.35)
    summary = run(db)
    assert summary["fit"]["added_constant"] > 0 and any("is added to each" in notice for notice in db.said("NOTICE"))
    close(summary["terms"][0]["estimate"], 0.7, atol=0.2)


@pytest.mark.parametrize("model", ["wishart", "mlpe"])
def test_without_isolation_by_distance_nothing_is_estimated(db, model):
    made = load(db, landscape(12))
    # It falls with distance, but too faintly to be taken for a similarity.
    load_metric(db, distances_for(np.random.default_rng(3), 0 * made.distances) - 0.004 * made.distances)
    summary = run(db, model=model, layers=["second"], folds=0)
    assert summary["terms"][0]["estimate"] is None and "does not rise" in summary["result"]
    assert "effects" not in figures_in(db.value("SELECT mapi_report('fit')"))


def test_a_sample_on_no_data_is_named_and_may_be_moved(db):
    made = load(db, landscape(1))
    made.points[2] = (5.5, 5.3)
    load_samples(db, made.points)
    refused(db, *call(), says=["where the layer first has no data (1): s00002", '"snap": 0.32'])
    refused(db, *call(snap=0.2), says="s00002")
    assert "moved to its nearest cell (n = 1)" in run(db, snap=0.32)["methods"]
    assert db.value("SELECT node FROM fit_points WHERE ind = 's00002'") == 4 * 13 + 5 + 1


def with_first(change):
    def prepare(db, made):
        change(made)
        load_raster(db, "first", made.first)

    return prepare


def cut_in_two(made):
    made.first[:, min(set(range(3, 13)) - set(made.cells[:, 1]))] = np.nan


@pytest.mark.parametrize(
    ("prepare", "options", "words"),
    [
        (with_first(cut_in_two), {}, "the habitat is not connected"),
        (with_first(lambda made: made.first.fill(3.5)), {}, "the layer first is constant"),
        (
            with_first(lambda made: np.copyto(made.first, 2 - 3 * made.second)),
            {},
            "the term second is collinear with first",
        ),
        (
            lambda db, made: load_raster(db, "second", made.second, 500),
            {},
            ["the layer second: it misses the samples", "x 500 to 513"],
        ),
        (lambda db, made: load_raster(db, "second", made.second[:, :6]), {}, "beyond the edge of a raster"),
        (
            lambda db, _: db.rows("DELETE FROM metric WHERE ind1 = 's00001' AND ind2 = 's00002'"),
            {},
            "lacks 1 of its 120 pairs",
        ),
        (lambda db, _: db.rows("UPDATE metric SET value = 1"), {}, "differ alike"),
        (lambda db, _: db.rows("DELETE FROM samples WHERE ind > 's00003'"), {}, "a fit needs 5"),
        (lambda db, _: db.rows("SET mapi.max_memory = '16MB'"), {"cell_size": 0.05}, "mapi.max_memory"),
        (None, {"cell_size": 0.001}, ["has too many", "cell_size"]),
        (None, {"layers": None}, "there is no layer"),
        (None, {"layers": ["first", "first"]}, "two layers are called first"),
        (None, {"layers": ["metric"]}, "no raster or geometry column"),
        (None, {"effects": [1]}, ["1 numbers", "first, second"]),
        (None, {"effects": [1, 1], "model": "mlpe"}, "model has no effect"),
        (None, {"effects": [400, 1]}, "differ too much"),
        (None, {"resistance": "first"}, "layers has no effect"),
        (None, {"model": "mlpe", "loci": 9}, "loci has no effect"),
        (None, {"model": "glm"}, "unknown model"),
        (None, {"curved": ["third"]}, "names no layer"),
        (None, {"fields": ["first.kind"]}, "has no fields"),
        (None, {"reference_classes": ["first=1"]}, "has no classes"),
        (None, {"neighbours": 6}, "4 or 8"),
        (None, {"folds": 1}, "folds must be"),
    ],
)
def test_refusals(db, prepare, options, words):
    made = load(db, landscape(1))
    if prepare:
        prepare(db, made)
    refused(db, *call(**options), says=words)


def test_a_fit_needs_data_and_resistances_are_positive(db):
    load(db, landscape(1))
    refused(db, *call(None), says="there are no data")
    load_raster(db, "given", smooth_field(np.random.default_rng(1), (9, 13)))
    refused(db, *call(None, layers=None, resistance="given"), says="resistances of 0 or less")
