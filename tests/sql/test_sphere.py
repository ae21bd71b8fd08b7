"""Longitude and latitude."""

import numpy as np
import pytest
import shapely
from scipy.spatial.transform import Rotation

from harness.data import barrier_study, load_genotypes, load_metric, load_samples, load_sites
from support import close, same

RADIUS = 6_371_010
DEGREES = "lon float8, lat float8"
TEST = "n_permutations => 200, seed => 1, error_radius => 20000"


def units(lonlat):
    lon, lat = np.radians(lonlat).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def turned(lonlat, to):
    """Moves what lies around (0, 0) to lie around `to`."""
    x, y, z = Rotation.from_euler("yz", [-to[1], to[0]], degrees=True).apply(units(lonlat)).T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def great_circle(a, b):
    return RADIUS * np.arccos(np.clip((units(a) * units(b)).sum(axis=1), -1, 1))


def study(db, to, side=16):
    points, values = barrier_study(40, side=side)
    points[1] = points[0]
    load_samples(db, turned(points - side / 2, to), DEGREES)
    load_metric(db, values)


@pytest.mark.parametrize("to", [(180, 10), (-179, -50), (30, 90), (-100, -86)])
def test_turning_a_study_changes_nothing(db, to):
    corners = [
        [(x + a, y + b) for a, b in [(0, 0), (1, 0), (0, 1)]] for x in np.arange(-8.3, 8) for y in np.arange(-8.4, 8)
    ]
    maps = []
    for place in [(0, 0), to]:
        study(db, place)
        db.table("grid", "geom geography", [[shapely.Polygon(turned(np.array(one), place)).wkt] for one in corners])
        maps.append(db.columns(f"SELECT * FROM mapi_run_on_grid('samples', 'metric', 'grid', {TEST}) ORDER BY gid"))
    for column in ["gid", "nb_ell", "avg_value", "sum_wgts", "proba"]:
        close(maps[1][column], maps[0][column])


@pytest.mark.parametrize("to", [(5, 45), (180, 10), (0, 90), (70, -87)])
@pytest.mark.parametrize("grid", ["mapi_grid_auto('samples')", "mapi_grid_adaptive('samples', 5)"])
def test_grids_draw_correctly_anywhere(db, to, grid):
    study(db, to)
    db.store("grid", f"SELECT * FROM {grid}")
    summary = db.value(f"SELECT mapi_analyse('samples', 'metric', 'globe', grid => 'grid', {TEST})")
    cells = shapely.from_wkb(db.columns("SELECT geom FROM grid")["geom"])
    assert shapely.is_valid(cells).all() and np.abs(shapely.total_bounds(cells)).max() <= 180
    close(shapely.union_all(cells).area, shapely.area(cells).sum(), rtol=1e-4)
    tails = db.columns("SELECT *, ST_IsValid(geom) AS valid FROM globe_tails")
    assert tails["valid"].all() and summary["counts"]["upper_tails"] > 0
    assert tails["n_cells"].sum() == db.value("SELECT count(tail) FROM globe_cells")
    if "auto" in grid:
        close(
            tails["area"],
            tails["n_cells"] * 1.5 * 3**0.5 * db.value("SELECT mapi_estimate_halfwidth('samples')") ** 2,
            rtol=2e-3,
        )
    assert " km" in db.value("SELECT mapi_plot('globe_cells', 'globe_tails', 'samples')")


def test_the_automatic_map_and_its_tails_cross_the_antimeridian(db):
    results = []
    for longitude in [0, 180]:
        study(db, (longitude, 30))
        db.rows(f"SELECT mapi_analyse('samples', 'metric', 'globe', overwrite => true, {TEST})")
        results.append((db.columns("SELECT * FROM globe_cells ORDER BY gid"), db.columns("SELECT * FROM globe_tails")))
    close(results[1][0]["avg_value"], results[0][0]["avg_value"])
    same(results[1][1]["n_cells"], results[0][1]["n_cells"])


def test_a_small_study_gives_the_map_of_its_utm_projection(db):
    study(db, (3, 45), side=0.2)
    db.store("utm", "SELECT ind, ST_Transform(ST_SetSRID(ST_Point(lon, lat), 4326), 32631) AS geom FROM samples")
    db.store("grid", "SELECT * FROM mapi_grid_auto('utm')")
    db.store("degrees", "SELECT gid, ST_Transform(geom, 4326) AS geom FROM grid")
    both = db.columns(
        """SELECT a.avg_value AS flat, b.avg_value AS round, b.sum_wgts / a.sum_wgts AS weights
           FROM mapi_run_on_grid('utm', 'metric', 'grid') AS a
           JOIN mapi_run_on_grid('samples', 'metric', 'degrees') AS b USING (gid)"""
    )
    assert np.corrcoef(both["flat"], both["round"])[0, 1] > 0.999
    close(np.median(both["weights"]), 1, rtol=0.005)


@pytest.mark.parametrize("far", [(0.01, 0.01), (30, 20), (150, -10)])
def test_the_shape_is_a_spherical_ellipse(db, far):
    ends = np.array([(0, 0), far])
    load_samples(db, ends, DEGREES)
    load_metric(db, np.ones((2, 2)))
    [shape] = db.rows("SELECT * FROM mapi_ellipses('samples', 'metric', error_radius => 0, segments => 200)")
    corners = shapely.get_coordinates(shapely.from_wkb(shape["geom"]))
    close(shape["distance"], great_circle(ends[:1], ends[1:])[0], rtol=1e-8)
    close(great_circle(corners, ends[:1]) + great_circle(corners, ends[1:]), shape["distance"] / 0.975, rtol=1e-4)
    middle = units(ends).sum(axis=0) / np.linalg.norm(units(ends).sum(axis=0))
    x, y, z = Rotation.align_vectors([(0, 0, 1)], [middle])[0].apply(units(corners)).T
    equal_area = RADIUS * np.sqrt(2 / (1 + z))[:, None] * np.column_stack([x, y])
    close(shape["weight"] * shapely.Polygon(equal_area).area, 1, rtol=1e-4)


def test_antipodal_pairs_are_left_out_with_a_warning(db):
    load_samples(db, np.array([(0, 0), (180, 0), (90, 10), (-60, 70), (20, -80)]), DEGREES)
    load_metric(db, np.ones((5, 5)))
    assert db.value("SELECT count(*) FROM mapi_ellipses('samples', 'metric')") == 9
    assert "antipodal" in db.said("WARNING")[0]
    assert db.value(
        "SELECT bool_and(ST_IsValid(geom) AND avg_value = 1) FROM mapi_run_auto('samples', 'metric', beta => 0.1)"
    )


def test_variograms_and_counts_measure_in_metres(db):
    random = np.random.default_rng(1)
    flat = random.random((40, 2)) * 1000
    places = turned(np.degrees(flat / RADIUS), (179.999, 60))
    load_genotypes(db, random.integers(1, 5, (40, 6, 2)))
    counts = random.poisson(3, 40)
    results = []
    for points, srid in [(flat, 0), (places, 4326)]:
        load_samples(db, points)
        load_sites(db, points, count=counts)
        results.append(
            [
                db.value(
                    f"SELECT sum(gamma) FROM mapi_variogram('samples', 'genotypes', '{{0,250,500}}', 45, srid => {srid})"
                ),
                db.value(
                    f"SELECT sum(n_pairs * dx * dy) FROM mapi_variogram_map('samples', 'genotypes', 600, 300, srid => {srid})"
                ),
                db.value(f"SELECT distance_to_regularity FROM mapi_sadie('sites', 0, srid => {srid})"),
                db.value(
                    f"SELECT statistic FROM mapi_mapcomp('sites', '{{200}}', 9, n_permutations => 0, srid => {srid})"
                ),
            ]
        )
    close(results[1], results[0], rtol=2e-3)


@pytest.mark.parametrize(
    "grid", ["mapi_grid_auto('samples')", "mapi_grid_auto('samples', 1, 1e9)", "mapi_grid_adaptive('samples', 5)"]
)
def test_a_study_round_the_world_gets_the_whole_globe(db, grid):
    load_samples(
        db, np.array([(lon, lat) for lon in range(-180, 180, 30) for lat in range(-60, 61, 30)]) + 0.5, DEGREES
    )
    db.store("result", f"SELECT *, 0 AS utp, 1 AS ltp, 50 AS swq FROM {grid}")
    cells = db.columns("SELECT gid, geom FROM result")
    outlines = shapely.from_wkb(cells["geom"])
    assert shapely.is_valid(outlines).all() and len(set(cells["gid"])) == len(outlines)
    close([shapely.area(outlines).sum(), shapely.union_all(outlines).area], 360 * 180, rtol=1e-3)
    close(db.value("SELECT sum(area) FROM mapi_tails('result')"), 4 * np.pi * RADIUS**2, rtol=1e-6)


@pytest.mark.parametrize("boxes", [[(0, 10), (350, 360)], [(170, 180), (-180, -170)], [(165, 175), (175, -175)]])
def test_tails_join_however_longitudes_are_written(db, boxes):
    db.table(
        "result",
        "geom geometry, utp int, ltp int, swq int",
        [(f"SRID=4326;{shapely.box(west, 0, east, 0.01).wkt}", 0, 1, 50) for west, east in boxes],
    )
    [tail] = db.rows("SELECT * FROM mapi_tails('result')")
    close([tail["n_cells"], tail["area"]], [2, np.radians(20) * np.radians(0.01) * RADIUS**2], rtol=0.01)


@pytest.mark.parametrize("west", [5, 179.997])
def test_sites_on_the_edge_of_a_domain_in_degrees(db, west):
    places = np.array([((west + i / 1000 + 180) % 360 - 180, 44 + j / 1000) for i in range(6) for j in range(6)])
    load_sites(db, places, count=np.arange(36))
    domain = shapely.box(*places[0], *places[-1]).wkt
    assert db.value("SELECT statistic FROM mapi_mapcomp('sites', '{200}', domain => %s, srid => 4326)", domain) > 0.1
