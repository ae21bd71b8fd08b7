"""The analysis study: its parts, what it skips, its findings, and its files."""

import csv
import html
import json
import re
import shlex
from xml.etree import ElementTree

import pytest

import many_samples
from runs import LAYER_FILES, LAYERS, SEEDED, figures_in, load_examples, run, run_call
from support import EXAMPLE, close, command, loaded, refused

# For each analysis, its options beside the seed, and the study's name for each of its tables.
ALONE = {
    "screen": ({"seed": None}, {"individuals": "individuals", "loci": "loci"}),
    "decay": (SEEDED | {"keep_pairs": True}, {"decay": "decay", "pairs": "distances"}),
    "kinship": (SEEDED, {"sp": "sp", "kinship": "kinship"}),
    "barriers": (SEEDED, {"cells": "barrier_cells", "tails": "barrier_areas", "lines": "barrier_lines"}),
    "migration": ({}, {"cells": "migration_cells"}),
    "diversity": ({"seed": None}, {"cells": "diversity_cells"}),
    "resistance": (
        LAYERS | {"cell_size": 1000, "seed": None},
        {"cells": "resistance_cells", "terms": "resistance_terms"},
    ),
}
WITHOUT_LAYERS = {"layers": None, "cell_size": None}


@pytest.fixture
def example(db):
    load_examples(db)
    return db


def statuses(summary):
    return {member["analysis"]: member["status"] for member in summary["analyses"]}


def all_but(*analyses):
    return [analysis for analysis in ALONE if analysis not in analyses]


def headings_of(report):
    return re.findall(r"<h2>(.*)</h2>", report)


def test_each_part_is_what_its_analysis_gives_alone(example):
    summary = run(example, "study")
    assert statuses(summary) == dict.fromkeys(ALONE, "done")
    for analysis, (options, tables) in ALONE.items():
        given = {name: value for name, value in ({"seed": 1} | options).items() if value is not None}
        call = "SELECT mapi_run(%s, 'study_samples', 'study_genotypes', %s, %s)"
        example.rows(call, analysis, analysis, json.dumps(given))
        for own, of_study in tables.items():
            assert example.rows(f"TABLE run_{of_study}") == example.rows(f"TABLE {analysis}_{own}") != []


def test_the_distances_are_those_of_the_metric_and_of_postgis(example):
    run(example, "study", skip=all_but("decay"), **WITHOUT_LAYERS)
    pairs = example.columns(
        """SELECT own.value, metric.value AS wanted, distance, ST_Distance(one.geom, other.geom) AS apart
           FROM run_distances AS own JOIN study_metric AS metric
               ON least(own.ind1, own.ind2) = least(metric.ind1, metric.ind2)
                   AND greatest(own.ind1, own.ind2) = greatest(metric.ind1, metric.ind2)
           JOIN study_samples AS one ON one.ind = own.ind1 JOIN study_samples AS other ON other.ind = own.ind2"""
    )
    assert len(pairs["value"]) == 19900
    close(pairs["value"], pairs["wanted"])
    close(pairs["distance"], pairs["apart"])


def test_the_report_opens_with_the_findings_and_ends_with_sql_that_repeats_it(example):
    summary = run(example, "study", seed=None)
    report = example.value("SELECT mapi_report('run')")
    assert len(re.findall(r"\. [A-Z]", summary["result"])) + 1 == 6
    assert "the test finds 1 barrier" in summary["result"] and "cells of river carry" in summary["result"]
    headings = headings_of(report)
    assert headings[0] == "Where the methods agree" and headings[-2:] == ["Methods", "To repeat it"]
    assert headings.count("Methods") == 1 and len(summary["references"]) > 8
    agreed = [comparison["analyses"] for comparison in summary["comparisons"] if comparison["agree"]]
    assert ["decay", "kinship"] in agreed and ["barriers", "migration"] in agreed
    assert "where the test finds no barrier" not in report

    again = example.value(html.unescape(re.search(r"<pre>(.*)</pre>", report)[1]))
    assert again["result"] == summary["result"]
    assert example.rows("TABLE again_barrier_cells") == example.rows("TABLE run_barrier_cells")


def test_it_says_how_much_migration_the_cells_of_a_barrier_have(example):
    summary = run(example, "study", skip=all_but("barriers", "migration"), **WITHOUT_LAYERS)
    mean = example.value(
        """SELECT avg((SELECT log10_migration FROM run_migration_cells AS node
                       ORDER BY (node.x - cell.x) ^ 2 + (node.y - cell.y) ^ 2 LIMIT 1))
           FROM run_barrier_cells AS cell, run_barrier_areas AS area
           WHERE area.id = 1 AND ST_Intersects(area.geom, ST_Point(cell.x, cell.y, 32631))"""
    )
    assert f"agrees with the barrier of area 1: gene flow there is {10**mean:.2g} times" in summary["brief"]


def test_layers_that_lack_the_river_do_not_explain_its_barrier(example):
    summary = run(example, "study", layers=["height"], skip=all_but("barriers", "resistance"))
    [comparison] = summary["comparisons"]
    assert not comparison["agree"] and "do not explain the barrier of area 1" in comparison["finding"]
    assert "Where they disagree" in headings_of(example.value("SELECT mapi_report('run')"))
    assert example.value("SELECT status FROM run_findings WHERE analysis = 'barriers and resistance'") == "disagree"


def test_one_bank_has_no_barrier_by_either_method(example):
    summary = run(example, "study", where=["population=east"], skip=all_but("barriers", "migration"), **WITHOUT_LAYERS)
    assert [comparison["agree"] for comparison in summary["comparisons"]] == [True]
    assert "finds no barrier" in summary["result"] and "lowest" not in summary["result"]


def test_a_matrix_supports_only_some_analyses(example):
    example.store("matrix", "TABLE study_metric")
    summary = run(example, "study", data="matrix", skip=["migration"], **WITHOUT_LAYERS)
    assert statuses(summary) == {
        **dict.fromkeys(["screen", "kinship", "diversity"], "skipped"),
        **dict.fromkeys(["decay", "barriers"], "done"),
        **dict.fromkeys(["migration", "resistance"], "not_asked"),
    }
    assert "cannot support the analyses screen, kinship and diversity" in summary["result"]
    assert "It needs the genotypes of individuals" in example.value("SELECT mapi_report('run')")


def test_similarities_are_not_fitted_as_distances(example):
    summary = run(example, "study", method="loiselle", skip=["screen", "kinship", "diversity"])
    assert [statuses(summary)[name] for name in ["migration", "resistance"]] == ["skipped"] * 2 and not summary[
        "warnings"
    ]
    assert example.value("SELECT tail FROM run_barrier_areas WHERE id = 1") == "upper"


def test_populations_are_not_taken_for_individuals(db):
    points, dosages = many_samples.study(120, 200)
    sheet = "id,x,y,population\n" + "".join(
        f"{name},{x},{y},p{x // 2500:.0f}{y // 2500:.0f}\n"
        for name, (x, y) in zip(many_samples.ids_of(120), points, strict=True)
    )
    loaded(db, sheet, many_samples.vcf(dosages), srid=0, method="fst", analysis="study")
    summary = many_samples.run(db, "study", "study_metric", srid=0, skip=["migration"], **SEEDED)
    assert [name for name, status in statuses(summary).items() if status == "done"] == ["decay", "barriers"]
    assert not summary["warnings"]


def test_three_places_show_no_trend_with_distance(example):
    example.rows("UPDATE study_samples SET geom = ST_Point(560000 + 7000 * floor((x - 560000) / 7001), 4835000, 32631)")
    summary = run(example, "study", skip=["migration"], **WITHOUT_LAYERS)
    assert [statuses(summary)[name] for name in ["screen", "decay", "kinship"]] == ["done", "skipped", "skipped"]


def test_pooled_sites_cannot_be_coloured_but_are_drawn(example):
    run(example, "study", pool=40, skip=all_but("barriers"), **WITHOUT_LAYERS)
    assert "cannot show their population" in example.value(
        """SELECT mapi_report('run', '{"colour_by": "population"}')"""
    )


@pytest.mark.parametrize(
    ("change", "status", "says"),
    [
        ("UPDATE river SET geom = ST_Translate(geom, 1e5, 0)", "skipped", "river"),
        (
            "ALTER TABLE river RENAME TO bed; CREATE VIEW river AS SELECT geom FROM bed WHERE 1 / (ST_SRID(geom) - 32631) = 1",
            "failed",
            "division by zero",
        ),
    ],
)
def test_one_analysis_that_stops_loses_no_other(example, change, status, says):
    example.rows(change)
    summary = run(example, "study", layers=["river"], skip=["migration", "screen"])
    assert statuses(summary)["resistance"] == status
    assert any("no result of resistance" in warning and says in warning for warning in summary["warnings"])
    assert example.value("SELECT count(*) FROM run_barrier_areas") and "conductance" not in summary["figures"]
    assert says in example.value("SELECT finding FROM run_findings WHERE analysis = 'resistance'")


def test_an_analysis_beyond_the_memory_limit_loses_no_other(example):
    example.rows("SET mapi.max_memory = '40MB'")
    summary = run(example, "study", layers=["river"], cell_size=30, skip=all_but("decay", "kinship", "resistance"))
    assert [statuses(summary)[name] for name in ["decay", "kinship", "resistance"]] == ["done", "done", "failed"]
    assert "There is no result of the analysis resistance, which failed" in summary["result"]


@pytest.mark.parametrize(("size", "sites"), [(1000, None), (1001, 250)])
def test_more_than_a_thousand_samples_are_pooled(db, size, sites):
    many_samples.load(db, *many_samples.study(size, 60), analysis="study")
    summary = many_samples.run(db, "study", skip=all_but("decay", "screen"), n_permutations=19, seed=1)
    assert summary.get("pooled", {}).get("sites") == sites
    assert db.value("SELECT count(*) FROM run_distances") == (sites or size) * ((sites or size) - 1) // 2
    assert db.value("SELECT count(*) FROM run_individuals") == size


def test_a_whole_genome_gives_what_its_genotypes_give(db):
    points, dosages = many_samples.study(60, 6000, step=0.5)
    results = []
    for load in [many_samples.load, many_samples.load_as_genome]:
        data = load(db, points, dosages, analysis="study")["data_for"]["study"]
        summary = many_samples.run(db, "study", f"study_{data}", skip=["migration"], **SEEDED)
        assert list(statuses(summary).values()).count("done") == 5
        results.append(db.columns("SELECT avg_value FROM run_barrier_cells")["avg_value"])
    close(*results, rtol=1e-6, atol=1e-9)


def redness_by_value(svg):
    """Red less blue, for each shade of the colour bar from its lowest value to its highest."""
    shades = re.findall(r'<rect x="([\d.]+)" [^>]*fill="#(\w{6})"', svg[svg.index('id="legend"') :])
    is_upright = shades[0][0] == shades[1][0]
    redness = [int(shade[:2], 16) - int(shade[4:], 16) for _, shade in shades]
    return redness[::-1] if is_upright else redness


@pytest.mark.parametrize(("palette", "sign"), [(None, 1), (["#0000ff", "#ffffff", "#ff0000"], -1)])
def test_one_colour_means_less_gene_flow_on_all_maps(example, palette, sign):
    run(example, "study", skip=all_but("barriers", "migration", "resistance"))
    figures = figures_in(example.value("SELECT mapi_report('run', %s)", json.dumps({"palette": palette})))
    for name, end_of_less_flow in {"barriers": -1, "migration": 0, "conductance": 0}.items():
        assert sign * redness_by_value(figures[name])[end_of_less_flow] > 50, name
    assert re.findall(r">([a-e])</text>", figures["overview"]) == ["a", "b", "c"]


@pytest.mark.parametrize("is_tall", [False, True])
def test_the_maps_of_the_overview_share_one_frame(example, is_tall):
    """A tall map has its legend beside it, and the panels' legends differ in width."""
    if is_tall:
        example.rows("UPDATE study_samples SET geom = ST_TransScale(geom, 0, -3225000, 1, 3)")
        example.rows("UPDATE study_samples SET x = ST_X(geom), y = ST_Y(geom)")
    run(example, "study", skip=all_but("barriers", "migration", "diversity"), **WITHOUT_LAYERS)
    root = ElementTree.fromstring(example.value("SELECT mapi_draw('run', 'overview')"))
    ticks = [
        [(text.text, text.attrib) for text in root.findall(f".//*[@id='{panel}-coordinates']/{{*}}text")]
        for panel in "abc"
    ]
    frame = root.find(".//*[@id='a-coordinates']/{*}rect")
    assert (float(frame.get("width")) < 0.7 * float(frame.get("height"))) == is_tall
    assert len(ticks[0]) > 4 and ticks[0] == ticks[1] == ticks[2]


def test_any_figures_may_be_panels(example):
    run(example, "study", skip=all_but("decay", "kinship", "diversity"), **WITHOUT_LAYERS)
    svg = example.value("""SELECT mapi_draw('run', 'kinship, diversity', '{"width": 170}')""")
    assert re.findall(r">([a-e])</text>", svg) == ["a", "b"] and 'width="170mm"' in svg[:200]
    assert svg.index("Sp = ") < svg.index("heterozygosity")
    refused(example, "SELECT mapi_draw('run', 'overview,decay')", says="cannot be a panel")


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"skip": ["barrier"]}, "'barriers'"),
        ({"skip": list(ALONE)}, "no analysis to run"),
        ({"layers": None}, "cell_size"),
        ({"skip": ["barriers"], "robustness": True}, "robustness"),
        ({"n_permutations": 9}, "at least 19"),
        ({"n_permutations": 0, "robustness": True}, "robustness"),
        ({"method": "roussett"}, "rousset_a"),
        ({"habitat": "nowhere"}, "habitat"),
    ],
)
def test_a_wrong_option_stops_it_before_any_work(example, options, says):
    refused(example, *run_call("study", **options), says=says)


def test_the_command_in_the_report_repeats_the_study_and_tells_no_password(server, tmp_path):
    words = [
        *EXAMPLE,
        "--srid=32631",
        "--permutations=39",
        "--skip=migration",
        "--skip=screen",
        "--layer",
        LAYER_FILES["river"],
    ]
    secret = f"{server.dsn} password=secret"
    command(server, "study", *words, "--cell-size=1000", "--database", secret, "--out", "a b", cwd=tmp_path)
    folder = tmp_path / "a b"
    report = (folder / "report.html").read_text()
    assert "secret" not in report and [path.name for path in folder.glob("*.gpkg")] == ["study.gpkg"]
    with (folder / "distances.csv").open() as distances:
        assert len(list(csv.DictReader(distances))) == 19900
    findings = (folder / "findings.csv").read_text()
    assert findings.count("not asked for") == 2

    program, *repeating = shlex.split(html.unescape(re.search(r"<pre>(.*)</pre>", report)[1]))
    (folder / "findings.csv").unlink()
    command(server, *repeating, cwd=tmp_path)
    assert program == "mapi" and (folder / "findings.csv").read_text() == findings
