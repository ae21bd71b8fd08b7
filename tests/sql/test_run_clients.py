"""Every analysis in the command and in Python."""

import json

import pytest

import mapi
from mapi.command import parser, released_flags
from runs import RUNS, SRID, figures_in, files_of, in_sql, options_with_files
from support import close, command

pytestmark = pytest.mark.filterwarnings("ignore::mapi.MapiWarning")


def as_flags(options):
    words = {name: ",".join(map(str, value)) if isinstance(value, list) else value for name, value in options.items()}
    layers = [f"--layer={path}" for path in options.get("layers", [])]
    return layers + [f"--{name.replace('_', '-')}={word}" for name, word in words.items() if name != "layers"]


@pytest.mark.parametrize("analysis", RUNS)
def test_the_command_gives_the_result_of_sql_and_all_its_files(server, db, tmp_path, analysis):
    summary, wanted = in_sql(db, analysis)
    flags = as_flags(options_with_files(db, analysis, tmp_path) | {"srid": SRID, "out": tmp_path / "out"})
    done = command(server, analysis, *files_of(analysis), *flags, "--name", "typed", "--database", db.dsn)
    run = RUNS[analysis]
    close(db.columns(f"SELECT {run.column} FROM typed_{run.table}")[run.column], wanted)
    assert summary["brief"] in done.stdout
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert {f"{figure}.{kind}" for figure in summary["figures"] for kind in ["svg", "png", "pdf"]} <= written
    assert {f"{sheet}.csv" for sheet in summary["files"]["sheets"]} <= written
    assert json.loads((tmp_path / "out" / "run.json").read_text())["result"] == summary["result"]


@pytest.mark.parametrize("analysis", RUNS)
def test_python_gives_the_result_of_sql(db, tmp_path, analysis):
    summary, wanted = in_sql(db, analysis)
    with mapi.connect(db.dsn):
        result = getattr(mapi, analysis)(*files_of(analysis), srid=SRID, **options_with_files(db, analysis, tmp_path))
        close(getattr(result, RUNS[analysis].table)[RUNS[analysis].column], wanted)
        assert result.summary["result"] == summary["result"] and summary["brief"] in repr(result)
        figures = figures_in(result.report())
        assert {name: result.plot(name).svg for name in summary["figures"]} == figures


@pytest.mark.parametrize("analysis", RUNS)
def test_the_help_has_every_option_and_needs_no_server(db, private, analysis):
    text = " ".join(command(private, analysis, "--help").stdout.split())
    for row in db.rows("SELECT option, default_value FROM mapi_options(%s)", analysis):
        assert ("--no-" if row["default_value"] is True else "--") + row["option"].replace("_", "-") in text
        assert f"\n{row['option']}: " in getattr(mapi, analysis).__doc__
    assert not private.directory.exists()


@pytest.mark.parametrize(
    ("words", "option", "value"),
    [
        (["barriers", "--k", "metric"], "kind", "metric"),
        (["map", "--k=metric"], "kind", "metric"),
        (["kinship", "--b", "0,9"], "breaks", [0, 9]),
        (["variogram", "--direction", "0,90"], "directions", [0, 90]),
        (["variogram", "--p", "9"], "n_permutations", 9),
        (["variogram", "--weight"], "weight_clones", True),
    ],
)
def test_a_short_flag_of_the_second_release_keeps_its_meaning_beside_new_flags(words, option, value):
    assert getattr(parser.parse_arguments([*words, "samples.csv", "data.csv"]), option) == value


@pytest.mark.parametrize("analysis", sorted(released_flags.FLAGS.keys() - {"analyse"}))
def test_every_released_flag_is_still_there(private, analysis):
    listed = command(private, analysis, "--help").stdout.replace(",", " ").split()
    assert set(released_flags.of(analysis)) - {"--p"} <= set(listed)


def test_what_python_programs_of_the_second_release_could_do(db):
    with mapi.connect(db.dsn):
        study = mapi.read(*files_of("map"), srid=SRID)
        found = mapi.barriers(study, halfwidth=700, n_permutations=59, ignore_weights="false")
        assert ">barrier<" in mapi.diversity(study, halfwidth=900).plot(tails=found.tables["tails"]).svg
        variogram = mapi.variogram(study, n_permutations=0)
        assert list(variogram.classes)[-1] == "p_value" and len(variogram.totals) == 13 and study.uses_genotypes
        assert mapi.decay(study, method="euclidean", n_permutations=0).summary["method"] == "euclidean"
