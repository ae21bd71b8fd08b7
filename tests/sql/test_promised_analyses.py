"""What the released analyses answer with a seed, and the keys of their summaries.

Later versions may add to both. To pin what they add, run this with MAPI_ACCEPT=1.
"""

import json

import numpy as np
import pytest

from harness import ROOT
from runs import LAYER_FILES
from support import EXAMPLE, command, promised_lines, promised_numbers

STUDY = "'example_samples', 'example_metric'"
GENOTYPES = "'example_samples', 'example_genotypes'"
TEST = "n_permutations => 99, seed => 1"
RERUNS = {"beta": 0.5, "n_permutations": 99, "seed": 1, "robustness": True}
WRITERS = {
    "map": f"mapi_analyse({STUDY}, 'map', beta => 0.5, {TEST})",
    "barriers": f"mapi_barriers({STUDY}, 'barriers', beta => 0.5, {TEST})",
    "short": f"mapi_barriers({STUDY}, 'short', beta => 0.5, max_distance => 8000, {TEST})",
    "migration": f"mapi_migration({GENOTYPES}, 'migration', halfwidth => 1200, n_bootstraps => 4, seed => 1)",
    "of_metric": f"mapi_migration({STUDY}, 'of_metric', halfwidth => 1200, lambda => 2)",
    "screen": f"mapi_run('screen', {GENOTYPES}, 'screen')",
    "reruns": f"mapi_run('barriers', {STUDY}, 'reruns', '{json.dumps(RERUNS)}')",
}
ROWS = {
    "covariates": f"mapi_covariate_test({STUDY}, 'barriers_cells', '{{x,y}}', {TEST})",
    "decay": f"mapi_distance_decay({STUDY}, {TEST})",
    "diversity": f"mapi_diversity({GENOTYPES}, halfwidth => 1200)",
    "sp": f"mapi_kinship_decay({GENOTYPES}, {TEST})",
    "kinship": f"mapi_kinship_classes({GENOTYPES}, {TEST})",
    "variogram": f"mapi_semivariogram({GENOTYPES}, by_locus => true, {TEST})",
    "association": "mapi_sadie_association('example_sites', 'x', 99, 1)",
    "landscape": "mapi_landscape_check('map_cells', '{x}', n_draws => 99, seed => 1)",
}
# Null maps of barriers are summed in single precision, and fits of migration and resistance stop near their
# optimum, so their last digits depend on the processor.
TOLERANCES = dict.fromkeys(["barriers", "short", "reruns", "covariates"], 1e-4)
TOLERANCES |= dict.fromkeys(["migration", "of_metric", "resistance", "study"], 1e-3)
LANDSCAPE = ["--layer", LAYER_FILES["river"], "--layer", LAYER_FILES["height"], "--cell-size", "1000"]
QUICK = ["--srid", "32631", "--seed", "1", "--permutations", "39"]
COMMANDS = {
    "map": [*EXAMPLE, *QUICK, "--beta", "0.5"],
    "barriers": [*EXAMPLE, *QUICK, "--beta", "0.5"],
    "migration": [*EXAMPLE, "--srid", "32631", "--seed", "1", "--halfwidth", "1500", "--bootstraps", "3"],
    "diversity": [*EXAMPLE, "--srid", "32631", "--halfwidth", "1500"],
    "kinship": [*EXAMPLE, *QUICK],
    "variogram": [*EXAMPLE, *QUICK],
    "counts": [ROOT / "examples" / "traps" / "counts.csv", *QUICK],
    "screen": [*EXAMPLE, "--srid", "32631"],
    "decay": [*EXAMPLE, *QUICK, "--by", "population"],
    "resistance": [*EXAMPLE, "--srid", "32631", *LANDSCAPE],
    "study": [*EXAMPLE, *QUICK, *LANDSCAPE],
}


def leaves(value, path):
    """Every plain value of a summary, with the keys that lead to it."""
    if isinstance(value, dict):
        return [leaf for key, inner in value.items() for leaf in leaves(inner, f"{path}.{key}")]
    if isinstance(value, list):
        return [(path, None), *(leaf for inner in value for leaf in leaves(inner, f"{path}[]"))]
    return [(path, value)]


def checksum(numbers):
    """A weighted sum notices a change in any row, and a change of order. The squares keep signs from cancelling."""
    numbers = np.nan_to_num(np.asarray(numbers, dtype=float), posinf=0, neginf=0)
    return float(np.sqrt(np.sum((numbers + np.abs(numbers) / 2) ** 2 * np.arange(1, len(numbers) + 1))))


def checksums_of_rows(db, name, source):
    columns = db.columns(f"SELECT * FROM {source}")
    numbers = {column: values for column, values in columns.items() if values.dtype.kind in "if" and values.ndim == 1}
    return {f"{name}.{column}": checksum(values) for column, values in numbers.items()}


def checksums_of_summary(name, summary):
    numbers = {}
    for path, value in leaves(summary, name):
        if isinstance(value, int | float) and not path.endswith(("seconds", "iterations", "evaluations")):
            numbers.setdefault(path, []).append(value)
    return {path: checksum(values) for path, values in numbers.items()}


def assert_numbers_are_kept(file, current):
    pinned = promised_numbers(file, current)
    assert len(pinned) > 100
    kept = {key: pytest.approx(value, rel=TOLERANCES.get(key.split(".")[0], 1e-7)) for key, value in pinned.items()}
    assert {key: current.get(key) for key in pinned} == kept


def assert_keys_are_kept(file, summaries):
    current = {path for name, summary in summaries.items() for path, _ in leaves(summary, name)}
    pinned = promised_lines(file, current)
    assert len(pinned) > 100 and [path for path in pinned if path not in current] == []


def test_the_functions(db):
    db.rows("SELECT mapi_example()")
    summaries = {name: db.value(f"SELECT {call}") for name, call in WRITERS.items()}
    current = {}
    for name, summary in summaries.items():
        current |= checksums_of_summary(f"{name}.summary", summary)
        for part, table in summary["tables"].items():
            current |= checksums_of_rows(db, f"{name}.{part}", f"{table} ORDER BY 1")
    for name, call in ROWS.items():
        current |= checksums_of_rows(db, name, call)
    assert_numbers_are_kept("analyses.json", current)

    files = [path.read_bytes() for path in EXAMPLE]
    summaries["import"] = db.value("SELECT mapi_import('imported', %b, %b, srid => 32631)", *files)
    assert_keys_are_kept("summary_keys.txt", summaries)


@pytest.fixture(scope="module")
def runs(server, tmp_path_factory):
    """What each command wrote, by its name."""
    folder = tmp_path_factory.mktemp("runs")
    for name, arguments in COMMANDS.items():
        command(server, name, *arguments, "--out", folder / name)
    return {name: folder / name for name in COMMANDS}


def test_the_commands(runs):
    summaries = {name: json.loads((folder / "run.json").read_text()) for name, folder in runs.items()}
    assert_keys_are_kept("run_keys.txt", summaries)
    current = {}
    for name, summary in summaries.items():
        current |= checksums_of_summary(name, summary)
    assert_numbers_are_kept("runs.json", current)


def test_the_files_and_their_columns(runs):
    def described(path):
        return f"{path.name}: {path.read_text().splitlines()[0]}" if path.suffix == ".csv" else path.name

    current = [f"{name}/{described(path)}" for name, folder in runs.items() for path in sorted(folder.iterdir())]
    pinned = promised_lines("files.txt", current)
    assert pinned and [line for line in pinned if not any(each.startswith(line) for each in current)] == []
