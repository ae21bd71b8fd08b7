"""The R package pgmapi, built and installed."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from matplotlib.image import imread

from harness import REFERENCE, RELEASES, ROOT, plink
from harness.server import throwaway_server
from many_samples import ids_of, study, write_chromosomes
from point_files import FORMS, save_points
from runs import LAYER_FILES, RUNS, SRID, figures_in, files_of, in_sql, options_with_files
from support import EXAMPLE, FILES, close, doc_blocks, needs_reference, needs_releases, not_printed


@pytest.fixture(scope="module")
def environment(server):
    variables = server.environment | {"MAPI_COMMAND": str(ROOT / "scripts" / "mapi"), "LC_ALL": "C.UTF-8"}
    # Debian 12 lacks RPostgres.
    return variables | {"_R_CHECK_FORCE_SUGGESTS_": "false"}


@pytest.fixture(scope="module")
def checked(clients, environment, tmp_path_factory):
    """The directory in which R CMD check has installed it."""
    folder = tmp_path_factory.mktemp("check")
    # Without a repository, the check asks none for the packages that depend on this one.
    (folder / "profile").write_text(f'options(repos = c(CRAN = "file://{folder}"))\n')
    (folder / "src" / "contrib").mkdir(parents=True)
    (folder / "src" / "contrib" / "PACKAGES").touch()
    command = ["R", "CMD", "check", "--no-manual", next(clients.glob("pgmapi*"))]
    subprocess.run(command, cwd=folder, env=environment | {"R_PROFILE_USER": str(folder / "profile")})
    return folder / "pgmapi.Rcheck"


@pytest.fixture
def run_r(checked, environment, tmp_path):
    for path in [*EXAMPLE, *LAYER_FILES.values(), ROOT / "examples" / "traps" / "counts.csv"]:
        shutil.copy(path, tmp_path)

    def run(script, *arguments, **variables):
        libraries = {"R_LIBS": ":".join(filter(None, [str(checked), environment.get("R_LIBS")]))}
        done = subprocess.run(
            ["Rscript", script, *arguments],
            cwd=tmp_path,
            env=environment | libraries | variables,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def test_r_cmd_check_finds_nothing(checked):
    log = (checked / "00check.log").read_text()
    findings = [
        line for line in log.splitlines() if line.endswith(("NOTE", "WARNING", "ERROR")) and line.startswith("*")
    ]
    lacks_driver = "Package suggested but not available for checking: ‘RPostgres’" in log
    assert (
        findings == ["* checking package dependencies ... NOTE"] * lacks_driver and "checking examples ... OK" in log
    ), log


@pytest.mark.parametrize(
    "script", ["own_functions.R", "old_scripts.R", "any_function.R", "saving.R", "layers.R", "groups.R"]
)
def test_script(run_r, script):
    assert run_r(Path(__file__).with_name("r") / script).endswith("passed\n")


def test_the_command_is_found_in_a_conda_environment_that_is_not_activated(run_r, home_with_conda):
    script = 'cat(pgmapi:::find_command(), pgmapi::mapi_call("mapi_options", "decay")$analysis[1])'
    assert run_r("-e", script, HOME=str(home_with_conda), MAPI_COMMAND="") == f"{home_with_conda}/env/bin/mapi decay"


@pytest.mark.parametrize("analysis", RUNS)
def test_an_analysis_gives_the_result_of_sql_and_all_its_files(db, run_r, tmp_path, analysis):
    summary, wanted = in_sql(db, analysis)
    options = options_with_files(db, analysis, tmp_path) | {"srid": SRID}
    call = vars(RUNS[analysis]) | {"analysis": analysis, "files": files_of(analysis), "options": options}
    (tmp_path / "call.json").write_text(json.dumps(call, default=str))
    run_r(Path(__file__).with_name("r") / "one_analysis.R")

    found = json.loads((tmp_path / "found.json").read_text())
    close([float(str(value).replace("NA", "nan")) for value in found["values"]], wanted)
    printed = " ".join(" ".join(found["summary"]).split())
    assert summary["result"] in printed and " ".join(summary["methods"].split()).rpartition(". ")[2] in printed
    assert sorted(figures_in((tmp_path / "saved" / "report.html").read_text())) == sorted(summary["figures"])
    assert {f"{name}.pdf" for name in summary["figures"]} | {"run.json"} <= set(found["files"])
    assert {f"{name}.csv" for name in summary["files"]["sheets"]} <= set(found["files"])
    assert imread(tmp_path / "plot.png")[..., :3].std() > 0.02


@needs_releases
def test_results_that_the_second_release_saved_are_printed_and_drawn(run_r, tmp_path):
    release = RELEASES["0.2.0"]
    (tmp_path / "library").mkdir()
    subprocess.run(["R", "CMD", "INSTALL", "-l", tmp_path / "library", release / "clients" / "r"], check=True)
    (tmp_path / "then.R").write_text(
        """library(pgmapi, lib.loc = "library")
           mapi_connect(host = commandArgs(TRUE), dbname = "mapi", user = "mapi")
           run <- function(analysis, ...) analysis("samples.csv", "genotypes.csv", srid = 32631, halfwidth = 900, ...)
           results <- list(run(mapi_barriers), run(mapi_map), run(mapi_migration, lambda = 2), run(mapi_diversity))
           saveRDS(results, "results.rds")"""
    )
    with throwaway_server(release) as old:
        run_r("then.R", old.directory / "socket")
    (tmp_path / "now.R").write_text(
        """library(pgmapi)
           results <- readRDS("results.rds")
           for (at in 1:4) {
             print(results[[at]])
             summary(results[[at]])
             plot(results[[at]])
             mapi_figure(results[[at]], paste0(at, ".svg"))
           }"""
    )
    assert "extra_distance" in run_r("now.R")
    legends = ["beyond", "Rousset", "migration", "heterozygosity"]
    assert all(words in (tmp_path / f"{at}.svg").read_text() for at, words in enumerate(legends, 1))


def test_gis_files_outlines_and_adegenets_objects(run_r, tmp_path):
    for form in FORMS:
        (tmp_path / form).mkdir()
    paths = [save_points(tmp_path / form, form) for form in FORMS]
    assert run_r(Path(__file__).with_name("r") / "other_inputs.R", FILES, *paths).endswith("passed\n")


def test_a_genome_of_several_files_is_pooled(run_r, tmp_path):
    points, dosages = study(45, 300)
    (tmp_path / "places.csv").write_text(plink.sheet(ids_of(45), points))
    (tmp_path / "pooled.R").write_text(
        """found <- pgmapi::mapi_barriers("places.csv", commandArgs(TRUE), srid = 0, pool = 20, n_permutations = 0)
           cat(found$summary$genotypes$loci, nrow(found$points), nrow(found$pools))"""
    )
    assert run_r("pooled.R", *write_chromosomes(tmp_path, dosages, ".bed")).split() == ["300", "20", "45"]


def test_children_and_lost_connections(run_r, private):
    script = Path(__file__).with_name("r") / "connections.R"
    assert run_r(script, ROOT / "scripts" / "mapi", MAPI_SERVER_DIR=str(private.directory)).endswith("passed\n")


def test_a_server_in_another_language(run_r, french_server):
    assert run_r(Path(__file__).with_name("r") / "french.R", french_server.directory / "socket").endswith("passed\n")


@needs_reference
def test_old_functions_give_the_results_of_the_old_package(run_r):
    assert run_r(Path(__file__).with_name("r") / "reference.R", REFERENCE / "mapi").endswith("passed\n")


def test_the_manuals_page(run_r, tmp_path):
    script = "\n".join(doc_blocks(ROOT / "docs" / "r.md", "r"))
    (tmp_path / "page.R").write_text(script)
    assert not_printed(script, "#> ", run_r("page.R")) == [] and (tmp_path / "map.pdf").exists()
