"""Rasters, lines, polygons and points in any system, brought onto one grid."""

import json

import numpy as np
import pytest
import shapely

from harness.data import load_metric, load_samples
from harness.layers import load_raster, smooth_field
from resistance_data import call, distances_for, landscape, load, resistances, run
from runs import load_examples
from support import close, needs_raster, refused
from twins.resistance import Circuit

UTM = 32631
CORNER = np.array([500_000, 4_800_000])
ENDS = np.array([[2.5, 5.5], [17.5, 4.5]])


def load_shapes(db, name, shapes, kind="text", values=None):
    rows = zip(shapely.to_wkb(shapes, hex=True), values or [None] * len(shapes), strict=True)
    db.table(name, f"geom geometry, kind {kind}", rows)


def log_conductances(db, effects, **options):
    """Rows x columns, on a grid of unit squares from 0 to 20 and from 0 to 10."""
    load_samples(db, np.array([[0.0, 0.0], [20.0, 10.0], *ENDS]))
    load_raster(db, "sheet", np.arange(200.0).reshape(10, 20))
    layers = [*options.pop("layers"), "sheet"]
    summary = run(db, None, layers=layers, effects=[*effects, 0], cell_size=1, standardise=False, **options)
    values = np.full(200, np.nan)
    cells = db.columns("SELECT gid, conductance FROM fit_cells")
    values[cells["gid"] - 1] = np.log(cells["conductance"])
    return values.reshape(10, 20), summary


def squares():
    return np.array([[shapely.box(x, 9 - y, x + 1, 10 - y) for x in range(20)] for y in range(10)])


def test_a_cell_has_the_share_of_it_that_polygons_cover_however_thin(db):
    polygons = [shapely.Point(6, 4).buffer(5).difference(shapely.box(5, 3, 7.5, 5.2)), shapely.box(14.3, -9, 14.31, 99)]
    load_shapes(db, "woods", polygons)
    shares, _ = log_conductances(db, [1], layers=["woods"])
    close(shares, shapely.area(shapely.intersection(squares(), shapely.union_all(polygons))), atol=1e-9)


def test_a_line_claims_the_cells_that_it_touches_and_no_diagonal_slips_through_it(db):
    load_shapes(db, "road", [shapely.LineString([(4, -1), (16, 11)]), shapely.Point(1.5, 8.5)])
    touched, _ = log_conductances(db, [-12], layers=["road"])
    assert touched[1, 1] == pytest.approx(-12) and 20 <= np.count_nonzero(touched) <= 23
    assert resistances(db)[-1] > 1000


def test_fields_give_classes_and_numbers(db):
    boxes = [shapely.box(0, 0, 9.5, 10), shapely.box(9.5, 0, 14, 10), shapely.box(14, 0, 20, 7)]
    load_shapes(db, "cover", boxes, values=["field", "wood", "field"])
    options = {"layers": ["cover"], "fields": ["cover.kind"]}
    values, summary = log_conductances(db, [1, 10], **options)
    assert [(term["term"], term["reference"]) for term in summary["terms"][:2]] == [
        ("cover=wood", "field"),
        ("cover=none", "field"),
    ]
    close(values[0, [8, 9, 10, 15]], [0, 0.5, 1, 10], atol=1e-9)
    _, summary = log_conductances(db, [1, 10], reference_classes=["cover=wood"], **options)
    assert summary["terms"][0]["term"] == "cover=field"
    assert "in cover, field carries 2.7 times the gene flow of wood" in summary["brief"]

    load_shapes(db, "cover", [*boxes[:2], shapely.box(14, 3, 20, 10)], "float8", [0.5, 2.5, 1])
    values, _ = log_conductances(db, [1], **options)
    close(values[9, [8, 9, 10, 15]], [0.5, 1.5, 2.5, np.nan])


def test_a_finer_raster_gives_means_and_shares_and_keeps_a_thin_river(db):
    fine = smooth_field(np.random.default_rng(1), (70, 140))
    load_raster(db, "height", fine, step=1 / 7)
    close(log_conductances(db, [1], layers=["height"])[0], fine.reshape(10, 7, 20, 7).mean(axis=(1, 3)), atol=1e-9)
    cover = np.where(fine > 0.5, 2, 1)
    cover[:, 66] = 5
    cover[0, 0] = 9
    load_raster(db, "cover", cover, step=1 / 7, classes={"1": "fields", "2": "forest", "5": "river"})
    values, summary = log_conductances(db, [0, 7], layers=["cover"])
    assert [term["term"] for term in summary["terms"][:2]] == ["cover=forest", "cover=river"]
    close(values, np.tile(np.arange(20) == 9, (10, 1)), atol=1e-9)
    assert any("too rare to judge count as fields (1): 9" in notice for notice in db.said("NOTICE"))
    assert log_conductances(db, [1], layers=["cover"], continuous=["cover"])[1]["terms"][0]["term"] == "cover"


def test_a_code_for_no_data_that_is_not_declared_is_no_habitat(db):
    made = load(db, landscape(1))
    wanted = run(db)["terms"]
    load_raster(db, "first", np.nan_to_num(made.first, nan=-9999))
    assert run(db)["terms"] == wanted and any("-9999 is taken" in notice for notice in db.said("NOTICE"))


def test_such_a_code_in_a_field_is_no_value(db):
    load_shapes(
        db,
        "rain",
        [shapely.box(0, 0, 9, 10), shapely.box(9, 3, 20, 10), shapely.box(9, 0, 20, 3)],
        "float8",
        [0.5, 2.5, -9999],
    )
    values, _ = log_conductances(db, [1], layers=["rain"], fields=["rain.kind"])
    close(values[[0, 0, 9], [0, 15, 15]], [0.5, 2.5, np.nan])


def test_classes_of_one_name_are_one_and_0_and_1_may_be_classes(db):
    cover = np.tile(np.arange(20) // 7 + 41, (10, 1))
    load_raster(db, "cover", cover, classes={"41": "forest", "42": "fields", "43": "forest"})
    values, summary = log_conductances(db, [1], layers=["cover"])
    assert (summary["terms"][0]["term"], summary["terms"][0]["reference"]) == ("cover=fields", "forest")
    close(values, cover == 42, atol=1e-9)
    load_raster(db, "cover", cover == 42)
    values, _ = log_conductances(db, [1], layers=["cover"], classes=["cover"], reference_classes=["cover=1"])
    close(values, cover != 42, atol=1e-9)


def test_what_is_lost_on_the_way_to_the_grid_is_told(db):
    load_shapes(db, "roads", [shapely.LineString([(x, -1), (x, 11)]) for x in (2.2, 2.8)])
    log_conductances(db, [-1], layers=["roads"])
    load_raster(db, "height", smooth_field(np.random.default_rng(1), (10, 20)), stride=3)
    log_conductances(db, [1], layers=["height"])
    warnings = " ".join(db.said("WARNING"))
    assert "no free cell on their side of it (1)" in warnings and "one pixel in 3" in warnings


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ("metric", {"environment": ["sites"], "fields": ["sites.kind"]}, "values only at its points"),
        ("metric", {"layers": ["sites"], "classes": ["sites"]}, "no field is named"),
        (None, {"effects": [1, 1], "method": "fst"}, "method has no effect"),
        (None, {"resistance": "second", "layers": None, "cell_size": 13}, "one cell"),
    ],
)
def test_layers_that_cannot_serve(db, data, options, words):
    made = load(db, landscape(1, shape=(13, 13), has_lake=False))
    load_shapes(db, "sites", shapely.points(made.points), "float8", list(made.points[:, 0]))
    refused(db, *call(data, **options), says=[words])


def test_the_habitat_cuts_the_grid(db):
    load(db, landscape(1, has_lake=False))
    habitat = shapely.box(0, 0, 13, 9).difference(shapely.box(4, 5, 8, 6))
    run(db, None, effects=[0, 0], habitat=habitat.wkt, snap=9)
    assert db.value("SELECT ST_Equals(ST_Union(geom), %s::geometry) FROM fit_cells", habitat.wkt)


@pytest.mark.parametrize(("rows", "cells"), [(150, 150 * 200), (1200, 86 * 114)])
def test_a_small_raster_keeps_its_pixels_and_a_large_one_is_coarsened(db, rows, cells):
    load_samples(db, np.random.default_rng(1).uniform(0, 3, (66, 2)))
    load_raster(db, "first", np.random.default_rng(1).random((rows, rows * 4 // 3)), step=3 / rows)
    assert run(db, None, layers=["first"], effects=[0])["counts"]["cells"] == cells


def in_utm(db):
    """The small landscape with cells of a kilometre."""
    made = landscape(1, has_lake=False)
    load_samples(db, CORNER + 1000 * made.points)
    load_metric(db, made.distances)
    return made


def test_a_postgis_raster_in_tiles_is_read_as_a_clients_is(db):
    needs_raster(db)
    made = in_utm(db)
    load_raster(db, "first", made.first.round(), *CORNER, 1000)
    wanted = run(db, layers=["first"], srid=UTM, margin=9e4)["terms"][0]["estimate"]
    db.rows("CREATE EXTENSION IF NOT EXISTS postgis_raster SCHEMA public")
    whole = f"ST_SetSRID(ST_MapAlgebra(ST_RastFromWKB(rast), '16BSI', '[rast]', -1), {UTM})"
    db.store("tiles", f"SELECT ST_Tile({whole}, 4, 5, true, -1) AS rast FROM first")
    close(run(db, layers=["tiles"], srid=UTM, margin=9e4, cell_size=1000)["terms"][0]["estimate"], wanted)
    db.store("bands", "SELECT ST_AddBand(rast, '8BUI'::text) AS rast FROM tiles")
    refused(db, *call(layers=["bands"], srid=UTM), says=["the layer bands: it has 2 bands", "ST_Band"])


def test_layers_in_other_systems_come_to_the_same_places(db):
    in_utm(db)
    wkt = db.value("SELECT srtext FROM spatial_ref_sys WHERE srid = 4326")
    longitudes, latitudes = np.meshgrid(2.9 + (np.arange(800) + 0.5) / 2000, 43.55 - (np.arange(600) + 0.5) / 2000)
    load_raster(db, "slope", longitudes + 3 * latitudes, 2.9, 43.25, 1 / 2000, system=wkt)
    options = {"srid": UTM, "margin": 1000, "cell_size": 500, "standardise": False}
    run(db, None, layers=["slope"], effects=[0.01], **options)
    cells = db.columns(
        """SELECT 100 * ln(conductance) AS own, ST_X(degrees) + 3 * ST_Y(degrees) AS wanted
           FROM fit_cells, ST_Transform(ST_Centroid(geom), 4326) AS degrees"""
    )
    close(cells["own"], cells["wanted"], rtol=0, atol=3e-4)
    run(db, None, layers=["slope"], effects=[0.01], conventions="circuitscape", **options)
    assert any("slope is resampled" in warning for warning in db.said("WARNING"))

    db.store("lake", f"SELECT ST_Buffer(ST_SetSRID(ST_Point(506000, 4804000), {UTM}), 2500) AS geom")
    found = []
    for srid in [UTM, 4326, 3035]:
        db.store("moved", f"SELECT ST_Transform(geom, {srid}) AS geom FROM lake")
        run(db, None, layers=["moved"], effects=[-2], **options)
        found.append(resistances(db))
    close(found[1:], [found[0]] * 2, rtol=1e-4, atol=1e-12)


def test_a_world_raster_is_read_across_the_antimeridian(db):
    load_samples(db, np.array([[176.5, 10.5], [-177.5, 14.5]]))
    world = smooth_field(np.random.default_rng(1), (180, 360))
    found = []
    for west, values in [(-180, world), (0, np.roll(world, 180, axis=1))]:
        load_raster(db, "first", values, west, -90)
        run(db, None, layers=["first"], effects=[1], srid=4326, margin=2e5, standardise=False)
        found.append(db.columns("SELECT x, y, ln(conductance) AS value FROM fit_cells"))
    for cells in found:
        assert len(cells["x"]) < 150
        close(cells["value"], world[(90 - cells["y"]).astype(int), (cells["x"] + 180).astype(int)])


def test_a_road_thinner_than_a_cell_is_found_with_its_strength(db):
    random = np.random.default_rng(1)
    cells = random.permutation(np.argwhere(np.tile(np.arange(20) != 9, (14, 1))))[:40]
    points = np.column_stack([cells[:, 1], 13 - cells[:, 0]]) + 0.5
    # The samples of the two columns beside the road stand on its verges, in its own cells.
    points[:, 0] += 0.8 * (cells[:, 1] == 8) - 0.8 * (cells[:, 1] == 10)
    assert (points[:, 0] // 1 == 9).any()
    load_samples(db, points)
    circuit = Circuit(np.ones((14, 20), bool), cells)
    load_metric(db, distances_for(random, circuit.resistances(-3.0 * (circuit.cells[:, 1] == 9))))
    load_shapes(db, "road", [shapely.LineString([(9.4, -5), (9.6, 20)])])
    load_raster(db, "first", smooth_field(random, (14, 20)))
    road, _ = run(db, layers=["road", "first"], cell_size=1)["terms"]
    assert abs(road["estimate"] + 3) < 0.2 and road["p_value"] < 0.06


def test_covariates_and_landscape_take_the_same_layers(db):
    load_examples(db)
    query = "SELECT mapi_run(%s, 'study_samples', 'study_genotypes', %s, %s)"
    options = {"layers": ["river", "height"], "seed": 1, "overwrite": True}
    river, height = db.value(query, "covariates", "tested", json.dumps(options | {"n_permutations": 199}))["terms"]
    assert (river["term"], height["term"]) == ("river", "height")
    assert river["estimate"] > 0 and river["p_adjusted"] <= 0.05 < height["p_adjusted"]

    db.store("woods", "SELECT ST_MakeEnvelope(566000, 4833000, 572300, 4860000, 32631) AS geom")
    db.rows("ALTER TABLE land ADD share float8")
    db.rows("UPDATE land SET share = ST_Area(ST_Intersection(land.geom, woods.geom)) / ST_Area(land.geom) FROM woods")
    both = [{"layers": ["woods"], "covariates": ["wetness"]}, {"covariates": ["wetness", "share"]}]
    fits = [
        db.value(query, "landscape", "fitted", json.dumps({"cells": "land", "n_draws": 0, "overwrite": True} | each))
        for each in both
    ]
    close(*([term["mean"] for term in fit["terms"]] for fit in fits), rtol=0.02)
    assert len(db.value(query, "landscape", "fitted", json.dumps(options | {"n_draws": 0}))["terms"]) >= 3
    refused(
        db,
        query,
        "covariates",
        "other",
        json.dumps({"cells": "land", "covariates": ["share"], "classes": ["share"]}),
        says="classes has no effect",
    )
