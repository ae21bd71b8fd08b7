"""The screening within other analyses: their warnings, and the options leave_out and thin_blocks."""

import json

import numpy as np
import pytest

from harness.data import sample_id
from harness.spatial import faults
from runs import CELLS, RUNS, load_layers
from support import close, loaded, refused

SIZE, LOCI = 70, 600
QUICK = {"barriers": {"beta": 1, "n_permutations": 0}, "migration": {"halfwidth": 2000, "lambda": 1}}


def faulty_study():
    """1 is 0 again with some gaps, 2 is of another species, 3 is poorly typed, and a tenth of the loci is an inversion."""
    random = np.random.default_rng(1)
    points = random.random((SIZE, 2)) * 10_000 + [560_000, 4_835_000]
    alleles = faults.with_inversion(random, faults.clinal(random, points, LOCI), 0.1)
    alleles = faults.with_other_species(alleles, np.array([2]), 0.15)
    alleles[1] = alleles[0]
    alleles[1, ::20] = alleles[3, 100:] = -1
    return points, alleles


def load(db, individuals=range(SIZE), loci=range(LOCI), **options):
    points, alleles = faulty_study()
    sheet = ["id,x,y", *(f"{sample_id(at)},{points[at, 0]},{points[at, 1]}" for at in individuals)]
    rows = [["id", "population", *(f"snp{locus}x" for locus in loci)]]
    for at in individuals:
        calls = (f"{a + 1}/{b + 1}" if a >= 0 else "NA" for a, b in alleles[at, list(loci)])
        rows.append([sample_id(at), f"p{points[at, 0] // 2500:.0f}{points[at, 1] // 2500:.0f}", *calls])
    return loaded(db, "\n".join(sheet), "\n".join(map(",".join, rows)), srid=32631, **options)


def running(analysis, data="study_genotypes", **options):
    options = {"overwrite": True} | options
    return "SELECT mapi_run(%s, 'study_samples', %s, 'run', %s)", analysis, data, json.dumps(options)


def flags_warned_of(summary):
    signs = ["genotype of another (2): s00000, s00001", "unlike all others (1): s00002", "(1): s00003", "60 of the 600"]
    return [any(sign in warning for warning in summary["warnings"]) for sign in signs]


@pytest.mark.parametrize("analysis", QUICK)
@pytest.mark.parametrize("data", ["study_genotypes", "study_metric"])
def test_barriers_and_migration_warn_and_leave_nothing_out(db, analysis, data):
    load(db)
    assert all(flags_warned_of(db.value(*running(analysis, data, **QUICK[analysis]))))
    assert db.value("SELECT count(*) FROM run_points") == SIZE


def barriers(db):
    return db.value(
        "SELECT mapi_barriers('study_samples', 'study_metric', 'b', beta => 1, n_permutations => 0, overwrite => true)"
    )


def test_the_released_function_warns_too_but_only_of_its_own_samples(db):
    load(db)
    assert all(flags_warned_of(barriers(db)))
    db.rows("DELETE FROM study_samples WHERE ind = 's00001'")
    assert flags_warned_of(barriers(db)) == [False, True, True, True]


@pytest.mark.parametrize("change", ["DROP TABLE study_genotypes", "COMMENT ON TABLE study_genotypes IS 'mine'"])
def test_a_metric_whose_genotypes_are_gone_is_not_screened(db, change):
    load(db)
    db.rows(change)
    assert not any(flags_warned_of(barriers(db)))
    refused(db, *running("decay", "study_metric", leave_out=["all"]), says="leave_out needs genotypes")


def test_genotypes_that_the_user_may_not_read_are_not_screened(db):
    load(db)
    reader = f"reader_{db.schema}"
    db.rows(f"CREATE ROLE {reader}; GRANT ALL ON SCHEMA {db.schema} TO {reader}")
    db.rows(f"GRANT SELECT ON study_samples, study_metric TO {reader}; SET ROLE {reader}")
    warned = flags_warned_of(barriers(db))
    db.rows(f"RESET ROLE; DROP OWNED BY {reader}; DROP ROLE {reader}")
    assert not any(warned)


def test_a_screening_beyond_the_memory_limit_costs_no_result(db):
    load(db)
    db.rows("UPDATE study_genotypes SET alleles = array_fill(1::smallint, '{300000,2}')")
    db.rows("SET mapi.max_memory = '60MB'")
    assert any("were not screened" in notice for notice in barriers(db)["notices"])


@pytest.mark.parametrize("analysis", [name for name in RUNS if name != "counts"])
def test_leaving_out_gives_what_a_study_without_them_gives(db, analysis):
    run = RUNS[analysis]
    data = load(db)["data_for"][analysis]
    if "layers" in run.options:
        load_layers(db, south=4_833_000)
    if "cells" in run.options:
        db.store(
            CELLS["cells"],
            """SELECT gid, x - 560000 AS wetness, CASE WHEN y > 4840000 THEN 'clay' ELSE 'sand' END AS soil, geom
               FROM mapi_grid_hexagonal('study_samples', 800)""",
        )
    summary = db.value(*running(analysis, f"study_{data}", **run.options, leave_out=["all"], thin_blocks=True))
    assert not any(flags_warned_of(summary)) and summary["parameters"]["leave_out"] == ["all"]
    assert summary["methods"].count("(n = 1)") == 3 and "which left out 59" in summary["methods"]
    found = db.columns(f"SELECT {run.column} FROM run_{run.table}")[run.column]

    load(db, [0, *range(4, SIZE)], [1, *range(60, LOCI)])
    db.value(*running(analysis, f"study_{data}", **run.options))
    close(found, db.columns(f"SELECT {run.column} FROM run_{run.table}")[run.column], rtol=1e-6)


def test_what_is_not_left_out_is_still_warned_of(db):
    load(db)
    summary = db.value(*running("barriers", **QUICK["barriers"], leave_out=["duplicate", "poorly_typed"]))
    assert flags_warned_of(summary) == [False, True, False, True]
    assert {row["ind"] for row in db.rows("TABLE run_points")} == {
        sample_id(at) for at in range(SIZE) if at not in (1, 3)
    }


def test_distances_between_populations_lose_their_flagged_members(db):
    load(db, method="fst")
    before = db.value(*running("decay", "study_metric", n_permutations=0))
    after = db.value(*running("decay", "study_metric", n_permutations=0, leave_out=["outlier"]))
    assert after["method"] == "fst" and after["genotypes"]["individuals"] == before["genotypes"]["individuals"] - 1


def test_thinned_loci_keep_their_names(db):
    load(db, loci=[*range(20), *range(60, 120)])
    db.value(*running("variogram", by_locus=True, thin_blocks=True, n_permutations=0))
    names = db.rows("SELECT DISTINCT locus, locus_name FROM run_variogram WHERE locus IN (1, 2) ORDER BY 1")
    assert [row["locus_name"] for row in names] == ["snp1x", "snp60x"]


def test_refusals(db):
    load(db)
    refused(db, *running("decay", leave_out=["clones"]), says="'duplicate', 'relative'")
    refused(
        db, "SELECT mapi_run('counts', 'study_samples', NULL, 'run', '{\"thin_blocks\": true}')", says="thin_blocks"
    )
