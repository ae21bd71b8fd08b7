"""The wheel in a Python for Windows, under Wine, against a server elsewhere. scripts/test-windows sets that up."""

import json
import os
import subprocess

import pytest

from harness import ROOT
from image_server import running, unstarted_image
from support import doc_blocks, not_printed

BARRIERS = ["-m", "mapi", "barriers", "samples.csv", "genotypes.csv", "--srid", "32631", "--seed", "1"]


@pytest.fixture(scope="module")
def elsewhere(server):
    with unstarted_image(server) as image, running(image):
        yield image.dsn


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "Étude d'été").mkdir()
    return tmp_path / "Étude d'été"


@pytest.fixture
def python(folder):
    def run(*arguments, **variables):
        command = ["wine", os.environ["WINDOWS_PYTHON"], *arguments]
        # Python under Wine starts only if its three streams are pipes.
        streams = {"input": "", "capture_output": True, "encoding": "cp1252"}
        return subprocess.run(command, cwd=folder, env=os.environ | variables, **streams)

    assert run("-c", "import sys; print(sys.platform)").stdout == "win32\n"
    assert run("-m", "mapi", "example").returncode == 0
    return run


def test_the_command_writes_its_files(python, elsewhere, folder):
    done = python(*BARRIERS, "--out", "résultats\\été", "--database", elsewhere)
    assert "area 49.2 km²  p 0.001  crossing it is worth 6.3 km" in done.stdout, done.stderr
    written = folder / "résultats" / "été"
    assert {path.name for path in written.iterdir()} >= {"map.svg", "areas.csv", "report.html"}
    assert "km²" in json.loads((written / "run.json").read_text(encoding="utf-8"))["brief"]


def test_without_a_server_it_says_what_to_do(python):
    done = python(*BARRIERS)
    assert done.returncode == 1 and "does not run on Windows" in done.stderr and "--database" in done.stderr


def test_the_manuals_python_prints_what_it_shows(python, elsewhere, folder):
    script = "".join(doc_blocks(ROOT / "docs" / "python.md", "python"))
    # This Python has neither GDAL's programs, which read an overlay, nor librsvg.
    script = script.replace('overlays="river.geojson", ', "").replace("map.pdf", "map.svg")
    (folder / "manual.py").write_text(script)
    done = python("manual.py", MAPI_DATABASE=elsewhere)
    assert done.returncode == 0, done.stderr
    assert not_printed(script, "# ", done.stdout) == []
