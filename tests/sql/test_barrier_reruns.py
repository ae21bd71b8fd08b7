"""The option robustness of the test for barriers. Its twin is the test itself, run by hand for each rerun."""

import numpy as np
import pytest

from barrier_data import load, search, study
from support import close, refused

LEAST_OVERLAP = 0.25


def areas_of(db):
    """Each area's kind, and the numbers of its cells."""
    rows = db.rows(
        """SELECT area.tail, array_agg(gid) AS cells FROM found_tails AS area, found_cells
           WHERE ST_Intersects(area.geom, ST_Point(x, y)) GROUP BY id, area.tail ORDER BY id"""
    )
    return [(row["tail"], set(row["cells"])) for row in rows]


def returns(area, others):
    tail, cells = area
    return any(tail == kind and len(cells & own) >= LEAST_OVERLAP * min(len(cells), len(own)) for kind, own in others)


@pytest.mark.parametrize(("seed", "step"), [(1, 0.25), (2, 0.18)])
def test_each_rerun_is_the_test_with_that_change(db, seed, step):
    load(db, *study(seed, step=step))
    db.store("hexagons", "SELECT * FROM mapi_grid_hexagonal('samples', 1200, srid => 0)")
    on_grid = {"grid": "hexagons", "beta": None}
    summary = search(db, robustness=True, **on_grid)
    areas, reruns = areas_of(db), db.rows("TABLE found_reruns")
    cells, shares = db.columns("TABLE found_cells"), db.columns("TABLE found_tails")["robustness"]
    db.store("dealt", "SELECT ind, rerun FROM found_points")
    db.store("all_samples", "TABLE samples")
    assert len(reruns) == 16 and areas

    in_barriers = np.zeros(len(cells["gid"]))
    for rerun in reruns:
        db.rows("TRUNCATE samples")
        db.rows(
            "INSERT INTO samples SELECT one.* FROM all_samples AS one JOIN dealt USING (ind) WHERE rerun <> %s",
            rerun["id"],
        )
        change = {} if rerun["changed"] == "left_out" else {rerun["changed"]: rerun["value"]}
        by_hand = search(db, **on_grid | {"error_radius": summary["error_radius"]} | change)
        found = areas_of(db)
        barriers = [own for tail, own in found if tail == "upper"]
        assert (rerun["n_samples"], rerun["n_barriers"]) == (by_hand["counts"]["samples"], len(barriers))
        assert rerun["areas"] == [str(number) for number, area in enumerate(areas, 1) if returns(area, found)]
        in_barriers += np.isin(cells["gid"], list(set().union(*barriers)))
    close(cells["robustness"], in_barriers / 16)
    close(shares, [np.mean([str(number + 1) in rerun["areas"] for rerun in reruns]) for number in range(len(areas))])


def test_the_reruns_change_nothing_else_and_leave_out_whole_sites(db):
    load(db, *study(3, size=90, step=0.25, to_a_site=3))
    search(db)
    plain = db.rows("TABLE found_cells")
    summary = search(db, robustness=True)
    assert [{column: row[column] for column in plain[0]} for row in db.rows("TABLE found_cells")] == plain
    assert db.value("SELECT count(DISTINCT (x, y, rerun)) = count(DISTINCT (x, y)) FROM found_points")
    assert db.value("SELECT sum(90 - n_samples) FROM found_reruns") == 90
    assert "Area 1 returns with" in summary["brief"] and "We reran the test" in summary["methods"]
    assert "share of reruns" in db.value("SELECT mapi_draw('found', 'robustness')")
    assert "reruns" not in search(db)["tables"] and db.value("SELECT to_regclass('found_reruns')") is None


def test_a_map_without_a_barrier_says_how_many_reruns_found_one(db):
    load(db, *study(1))
    summary = search(db, robustness=True)
    found = db.value("SELECT count(*) FROM found_reruns WHERE n_barriers > 0")
    assert f"Of 16 reruns, {found} found a barrier." in summary["brief"] and found < 8


def test_it_needs_a_test(db):
    load(db, *study(1))
    call = """SELECT mapi_run('barriers', 'samples', 'metric', 'found', '{"robustness": true, "n_permutations": 0}')"""
    refused(db, call, says="robustness")
