import csv
import io
import json
import os
import re
import shutil
import subprocess

import numpy as np
import openpyxl
import psycopg
import pytest

from harness import REFERENCE, RELEASES, ROOT
from harness.server import is_number
from mapi.server.installation import find_installation

PROMISES = ROOT / "tests" / "promises"
EXAMPLE = [ROOT / "examples" / "barrier" / name for name in ["samples.csv", "genotypes.csv"]]
# Small invented files, each in the form of a real one that is easily misread.
FILES = ROOT / "tests" / "files"

# The command, for python -c, with only the programs of its path. It would otherwise prefer those of its conda environment.
WITH_PATH_ALONE = "import mapi.command; mapi.conda.environment = lambda: None; mapi.command.main()"
# Another QGIS is tested by naming its Python in this variable.
QGIS_PYTHON = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")

needs_reference = pytest.mark.skipif(not REFERENCE.is_dir(), reason="the reference data are absent")
needs_releases = pytest.mark.skipif(
    not all((release / "target" / f"pg{find_installation().major}").is_dir() for release in RELEASES.values()),
    reason="scripts/build-release has not built the earlier releases for this PostgreSQL",
)


def needs_program(name):
    """For the tools that we are compared with, which conda-forge lacks."""
    return pytest.mark.skipif(not shutil.which(name), reason=f"{name} is not installed")


def needs_raster(db):
    if not db.rows("SELECT name FROM pg_available_extensions WHERE name = 'postgis_raster'"):
        pytest.skip("this PostGIS was built without rasters")


def expected(path):
    """A reference CSV file by column."""
    header, *rows = csv.reader((REFERENCE / path).read_text().splitlines())
    columns = {}
    for name, cells in zip(header, zip(*rows, strict=True), strict=True):
        try:
            columns[name] = np.array([np.nan if cell in ("", "NA") else float(cell) for cell in cells])
        except ValueError:
            columns[name] = np.array(cells)
    return columns


def promised(name, current):
    """The text of a file in tests/promises. With MAPI_ACCEPT set, it is first replaced by `current`."""
    path = PROMISES / name
    if os.environ.get("MAPI_ACCEPT"):
        path.write_text(current)
    return path.read_text()


def promised_numbers(name, current):
    """With MAPI_ACCEPT set, new keys are pinned. What is pinned already is never rewritten."""
    pinned = json.loads((PROMISES / name).read_text())
    added = {key: value for key, value in current.items() if key not in pinned}
    return json.loads(promised(name, json.dumps(pinned | added, indent=1) + "\n"))


def promised_lines(name, current):
    """With MAPI_ACCEPT set, new lines are pinned, and none is removed."""
    lines = {*(PROMISES / name).read_text().splitlines(), *current}
    return promised(name, "".join(f"{line}\n" for line in sorted(lines))).splitlines()


def close(actual, wanted, rtol=1e-9, atol=0):
    np.testing.assert_allclose(actual, wanted, rtol=rtol, atol=atol)


def same(actual, wanted):
    np.testing.assert_array_equal(actual, wanted)


def within_sampling_error(actual, wanted, *permutations):
    """Two estimates of a share differ by at most 4.5 standard errors and two steps."""
    share = (np.asarray(actual) + wanted) / 2
    inverse = sum(1 / count for count in permutations)
    assert np.all(np.abs(actual - wanted) <= 4.5 * np.sqrt(share * (1 - share) * inverse) + 2 / min(permutations))


def refused(db, query, *parameters, state=None, says=""):
    """The query fails with one of our errors: a fitting SQLSTATE, the words expected, and a hint."""
    with pytest.raises(psycopg.Error) as caught:
        db.rows(query, *parameters)
    report = caught.value.diag
    assert report.message_hint, report.message_primary
    assert report.sqlstate == state if state else not report.sqlstate.startswith("XX")
    for words in [says] if isinstance(says, str) else says:
        assert words in f"{report.message_primary}\n{report.message_hint}"


def pairs(db, query, *parameters):
    """A metric as a dict from the sorted ids to the value; both directions must agree."""
    found = {}
    for row in db.rows(query, *parameters):
        key = tuple(sorted([row["ind1"], row["ind2"]]))
        assert found.setdefault(key, row["value"]) == row["value"]
    return found


def load_reference_study(db, name):
    db.load_csv("samples", REFERENCE / "mapi" / name / "samples.csv")
    db.load_csv("metric", REFERENCE / "mapi" / name / "metric.csv")


def analyse(server, *arguments, check=True):
    """Runs scripts/analyse with this server as the private one."""
    return command(server, *arguments, check=check, program=ROOT / "scripts" / "analyse")


def command(server, *arguments, check=True, program=ROOT / "scripts" / "mapi", **options):
    """Runs the command mapi with this server as the private one."""
    options.setdefault("env", server.environment)
    done = subprocess.run([program, *arguments], capture_output=True, text=True, **options)
    assert not check or done.returncode == 0, done.stderr
    return done


def doc_blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def not_printed(script, mark, printed):
    """The lines that a script of the docs shows as its output, after `mark`, but did not print."""
    lines = [line.split() for line in printed.splitlines()]
    return [line for line in script.splitlines() if line.startswith(mark) and line[len(mark) :].split() not in lines]


def new_database(server, name, options="", settings="client_encoding=UTF8"):
    with server.connect() as db:
        db.rows(f"CREATE DATABASE {name} TEMPLATE template0 {options}")
    return server.connect(f"dbname={name} {settings}")


def dump(db):
    programs = db.value("SELECT setting FROM pg_config WHERE name = 'BINDIR'")
    return subprocess.run([f"{programs}/pg_dump", db.dsn], check=True, capture_output=True).stdout


def restore(db, script):
    programs = db.value("SELECT setting FROM pg_config WHERE name = 'BINDIR'")
    done = subprocess.run([f"{programs}/psql", "-v", "ON_ERROR_STOP=1", db.dsn], input=script, capture_output=True)
    assert done.returncode == 0, done.stderr


def style_in_qgis(db, table):
    """The name of the style that QGIS would load for a layer, found as QGIS finds it."""
    found = db.rows(
        """SELECT stylename FROM public.layer_styles, pg_class
           WHERE pg_class.oid = %s::regclass AND f_table_catalog = current_database()
             AND f_table_schema = relnamespace::regnamespace::text AND f_table_name = relname AND f_geometry_column = 'geom'
           ORDER BY CASE WHEN useasdefault THEN 1 ELSE 2 END, update_time DESC LIMIT 1""",
        table,
    )
    return found[0]["stylename"] if found else None


def import_call(samples, data, name="study", **options):
    """The query and parameters of mapi_import; files may be text or paths."""

    def as_bytes(file):
        return file.encode() if isinstance(file, str) else file if isinstance(file, bytes) else file.read_bytes()

    options = {key: as_bytes(value) if key == "fam" else value for key, value in options.items()}
    named = "".join(f", {key} => %s" for key in options)
    return f"SELECT mapi_import(%s, %b, %b{named})", name, as_bytes(samples), as_bytes(data), *options.values()


def run_import(db, samples, data, **options):
    return db.value(*import_call(samples, data, **{"overwrite": True, **options}))


def workbook(**sheets):
    """An .xlsx file from each sheet's rows, or from CSV text whose numbers become numbers."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        if isinstance(rows, str):
            rows = [
                [float(cell) if is_number(cell) else cell or None for cell in row]
                for row in csv.reader(rows.splitlines())
            ]
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def loading(samples, data, **options):
    """The query and parameters of mapi_load, which writes the tables study_samples and so on."""
    _, _, *files = import_call(samples, data)
    return "SELECT mapi_load('study', %b, %b, %s)", *files, json.dumps(options | {"overwrite": True})


def loaded(db, samples, data, **options):
    return db.value(*loading(samples, data, **options))
