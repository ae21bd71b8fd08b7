"""What follows the first look for barriers: short pairs, refits, direction, lines and their strengths."""

import itertools
import re

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import laplacian
from scipy.spatial.distance import cdist

from barrier_data import barriers, load, search, study, weights_of
from harness.data import lattice, load_samples
from support import close, style_in_qgis
from twins import barriers as twins
from twins import walls as wall_twins

KM = 1000
NODES = lattice(30, 20, KM, KM / 2)


def wall_at(x, top=20):
    return shapely.LineString([(x * KM, 0), (x * KM, top * KM)])


def stepping_stones(seed, walls=(), share=0.1, across=1.0, size=100, loci=3000):
    """Traits that drift on a lattice. The walls let `share` through, and links from west to east conduct `across`."""
    first, second = np.nonzero(cdist(NODES, NODES) == KM)
    links = shapely.linestrings(np.stack([NODES[first], NODES[second]], axis=1))
    conductances = np.zeros((len(NODES), len(NODES)))
    is_cut = shapely.intersects(links, shapely.union_all(walls)) if walls else False
    conductances[first, second] = np.where(is_cut, share, 1) * np.where(NODES[first, 0] == NODES[second, 0], 1, across)
    random = np.random.default_rng(seed)
    chosen = random.choice(len(NODES), size, replace=False)
    covariance = np.linalg.inv(laplacian(conductances) + 1 / len(NODES))[np.ix_(chosen, chosen)] + 2 * np.eye(size)
    traits = np.linalg.cholesky(covariance) @ random.standard_normal((size, loci))
    return NODES[chosen], cdist(traits, traits, "sqeuclidean") / loci


def all_lines(db):
    return shapely.from_wkb(db.value("SELECT ST_Collect(geom) FROM found_lines"))


def share_near(line, other):
    return line.intersection(other.buffer(1.5 * KM)).length / line.length


def test_the_look_at_short_pairs_is_the_twins(db):
    # Few studies have an area that only the short pairs show, so this takes the first that does.
    for seed in range(30):
        points, values = study(seed, 36)
        load(db, points, values)
        summary = search(db, beta=0.5, alpha=0.9, n_permutations=39)
        if any(area["found_by"] == "short pairs" for area in summary["areas"]):
            break
    cells = db.columns("SELECT * FROM found_cells ORDER BY gid")

    twin = twins.Twin(points, values)
    lengths = cdist(points, points)[twin.pairs]
    close(summary["search"]["short_distance"], np.quantile(lengths[twin.between[twin.pairs]], 0.25))
    outlines = shapely.from_wkb(cells["geom"].tolist())
    weights = weights_of(db, twin, outlines) * (lengths <= summary["search"]["short_distance"])
    with np.errstate(invalid="ignore"):
        maps = twins.maps_of(weights, list(twin.all_departures(39, 1)))
    _, p_values, _ = twins.assess(maps, maps[0], outlines)
    areas = db.rows("SELECT geom, p_value FROM found_tails WHERE found_by = 'short pairs'")
    assert areas
    for area in areas:
        inside = shapely.contains_xy(shapely.from_wkb(area["geom"]), cells["x"], cells["y"])
        close(4 * p_values[inside], area["p_value"])
        close(cells["utp"][inside], area["p_value"])


def test_the_stretch_is_the_twins(db):
    points, values = stepping_stones(1, across=0.25, size=50)
    load(db, points, values)
    direction = search(db, alpha=0.001)["search"]["direction"]
    ratio, bearing = twins.Twin(points, values).stretch()
    close(direction["ratio"], ratio, rtol=1e-3)
    close(direction["bearing"], bearing, atol=0.1)


def only_line(db):
    """The vertices as they were traced, without those that only cut the line into pieces."""
    [line] = shapely.get_parts(shapely.from_wkb(db.value("SELECT geom FROM found_lines")))
    return np.array(line.simplify(0.02 * KM).coords)


def test_the_strength_is_the_twins_and_no_straight_line_has_a_larger_step(db):
    points, values = stepping_stones(1, [wall_at(15)], size=60)
    load(db, points, values)
    search(db)
    line = only_line(db)
    # The twin sees the line as it is drawn, which rounds its corners and cuts its ends.
    close(db.value("SELECT strength FROM found_lines"), wall_twins.strength(points, values, line), rtol=0.05)
    twin = twins.Twin(points, values)
    ends = itertools.product(np.arange(8.25, 23), repeat=2)
    straight = [wall_twins.gain_of_step(twin, KM * np.array([(south, 0), (north, 20)])) for south, north in ends]
    assert wall_twins.gain_of_step(twin, line) >= 0.99 * max(straight)


@pytest.mark.parametrize(("width", "expected"), [(1, False), (4 * KM, True)])
def test_a_cline_is_told_from_a_step_as_the_twin_tells_it(db, width, expected):
    points, values = stepping_stones(1, size=60)
    values += 0.5 * wall_twins.squared_steps(np.tanh((points[:, 0] - 15 * KM) / width))
    load(db, points, values)
    cautions = search(db, single_look=True)["areas"][0]["cautions"]
    assert ("gradual" in cautions) == wall_twins.is_gradual(twins.Twin(points, values), only_line(db)) == expected


@pytest.mark.parametrize("turn", [0, 60])
def test_uneven_movement_is_allowed_for_and_told(db, turn):
    points, values = stepping_stones(2, across=0.25)
    cosine, sine = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    load(db, points @ np.array([[cosine, -sine], [sine, cosine]]), values)
    assert search(db, single_look=True)["counts"]["upper_tails"] > 0
    summary = search(db)
    direction = summary["search"]["direction"]
    assert summary["counts"]["upper_tails"] == 0 and 1.7 < direction["ratio"] < 2.4
    assert abs((direction["bearing"] - turn + 90) % 180 - 90) < 8
    assert "times as far from north" in summary["result"] and "stretched" in summary["methods"]


def test_a_barrier_is_still_found_and_measured_where_movement_is_uneven(db):
    load(db, *stepping_stones(1, [wall_at(15)], across=0.25))
    found = search(db)["search"]
    assert 1.7 < found["direction"]["ratio"] < 2.4 and share_near(all_lines(db), wall_at(15)) > 0.8
    assert found["lines"][0]["strength_low"] < 9 * KM < found["lines"][0]["strength_high"]


def test_a_strong_barrier_hides_no_other_and_parallel_ones_are_no_direction(db):
    walls = [wall_at(x) for x in (8, 15, 22)]
    load(db, *stepping_stones(1, walls))
    summary = search(db)
    assert summary["search"]["direction"] is None
    assert all(share_near(wall, all_lines(db)) > 0.7 for wall in walls)
    assert share_near(all_lines(db), shapely.union_all(walls)) > 0.8
    assert not db.rows(
        "SELECT FROM found_tails a, found_tails b WHERE a.id < b.id AND ST_Area(ST_Intersection(a.geom, b.geom)) > 1"
    )
    assert db.value("SELECT sum(n_cells) FROM found_tails") == db.value("SELECT count(tail) FROM found_cells")


@pytest.mark.parametrize("seed", range(3))
def test_a_complete_answer_stays_as_one_look_gives_it(db, seed):
    load(db, *stepping_stones(seed, [wall_at(15)]))
    results = []
    for single_look in [True, False]:
        search(db, single_look=single_look)
        results.append([db.rows(f"TABLE found_{part}") for part in ["cells", "tails"]])
    assert results[0] == results[1] and results[0][1][0]["cautions"] == []


@pytest.mark.parametrize(
    ("wall", "share", "strength"),
    [
        (wall_at(15), 0.1, 9),
        (wall_at(9), 0.1, 9),
        (wall_at(15), 0.25, 3),
        (wall_at(15, top=10), 0.1, 9),
        (shapely.LineString([(5.1 * KM, 0), (25.1 * KM, 20 * KM)]), 0.1, 9 / np.sqrt(2)),
    ],
)
def test_a_line_follows_its_wall_and_its_strength_depends_on_neither_shape_nor_place(db, wall, share, strength):
    load(db, *stepping_stones(3, [wall], share, size=150))
    summary = search(db)
    assert share_near(all_lines(db), wall) > 0.8 and share_near(wall, all_lines(db)) > 0.7
    line = db.rows("SELECT l.*, t.p_value AS of_area FROM found_lines l JOIN found_tails t USING (id) ORDER BY gid")[0]
    assert line["strength_low"] < strength * KM < line["strength_high"] < 4 * line["strength_low"]
    spacing = summary["search"]["spacing"]
    shares = [spacing / (spacing + line[column]) for column in ["strength", "strength_high", "strength_low"]]
    close([line["share_crossing"], line["share_low"], line["share_high"]], shares)
    assert line["p_value"] == line["of_area"]


def test_a_line_is_cut_at_the_antimeridian(db):
    points, values = stepping_stones(1, [shapely.LineString([(0, 10 * KM), (30 * KM, 10 * KM)])])
    load(db, points, values)
    lonlat = points / 111195 + (179.87, -0.09)
    load_samples(db, np.column_stack([(lonlat[:, 0] + 180) % 360 - 180, lonlat[:, 1]]), "lon float8, lat float8")
    barriers(db)
    parts = shapely.get_parts(shapely.get_parts(all_lines(db)))
    assert {-180, 180} <= set(shapely.get_coordinates(parts)[:, 0]) and 0.2 < shapely.length(parts).sum() < 0.35
    assert 6 * KM < db.value("SELECT strength FROM found_lines WHERE gid = 1") < 14 * KM


def test_the_figure_and_the_report_have_the_lines_and_mantels_test(db):
    load(db, *stepping_stones(1, [wall_at(15)]))
    summary = search(db, srid=32631)
    [decay] = db.rows("SELECT * FROM mapi_distance_decay('samples', 'metric', n_permutations => 99, seed => 1)")
    close(list(summary["mantel"].values()), [decay[{"r": "mantel_r"}.get(key, key)] for key in summary["mantel"]])
    assert style_in_qgis(db, "found_lines") == "mapi"
    assert "line of a barrier" in db.value("SELECT mapi_draw('found')")
    report = db.value("SELECT mapi_report('found')")
    assert "Share that crosses" in report and re.search(
        rf"s r is {decay['mantel_r']:.2f} \(p = 0.01\).* per km", report
    )


def test_the_least_p_is_told_when_nothing_is_significant(db):
    load(db, *stepping_stones(1))
    summary = search(db)
    least = db.value("SELECT min(utp) FROM found_cells")
    assert summary["search"]["least_p"] == least > 0.05 and "least p of any barrier" in summary["result"]
    assert not db.rows("TABLE found_lines") and "line of a barrier" not in db.value("SELECT mapi_draw('found')")
    assert not db.said("WARNING")


def test_a_table_of_the_users_own_keeps_its_name_and_a_plain_map_leaves_no_lines(db):
    load(db, *study(1, step=0.5))
    barriers(db)
    db.rows("SELECT mapi_analyse('samples', 'metric', 'found', n_permutations => 0, overwrite => true)")
    assert db.value("SELECT to_regclass('found_lines')") is None
    db.store("found_lines", "SELECT 'road' AS kind")
    summary, _ = barriers(db)
    assert "lines" not in summary["tables"] and db.rows("TABLE found_lines") == [{"kind": "road"}]
    assert any("a table of your own" in notice for notice in db.said("NOTICE"))
