"""report.html in a real browser."""

import os
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from harness import ROOT
from support import EXAMPLE, command

MARKUP = "<img src=x onerror=document.title=1></title><script>document.body.remove()</script>&amp;{{7*7}}"
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags = []
        self.links = []
        self.text = ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def in_chromium(report, folder):
    """The page as the browser has it, and its picture. It is opened away from the files beside it."""
    folder.mkdir()
    page = shutil.copy(report, folder)
    flags = ["--headless", *QUIET.split(), f"--user-data-dir={folder}/profile", "--window-size=1000,1600"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []

    def browse(action):
        return subprocess.run(["chromium", *flags, action, f"file://{page}"], check=True, capture_output=True).stdout

    browse(f"--screenshot={folder}/page.png")
    return Page(browse("--dump-dom").decode()), np.rint(imread(folder / "page.png")[..., :3] * 255)


def pixels_of(picture, colour):
    return np.all(picture == colour, axis=-1).sum()


def test_the_report_of_barriers_keeps_markup_as_text(server, tmp_path):
    samples = pd.read_csv(EXAMPLE[0])
    samples.loc[len(samples)] = [MARKUP, 570000, 4835000, "west"]
    sheet = tmp_path / "<b>.csv"
    samples.to_csv(sheet, index=False)
    look = ["--title", MARKUP, "--legend-title", MARKUP, "--out", tmp_path / "out"]
    command(server, "barriers", sheet, EXAMPLE[1], "--srid", "32631", "--seed", "7", "--permutations", "99", *look)
    page, picture = in_chromium(tmp_path / "out" / "report.html", tmp_path / "browser")

    assert "script" not in page.tags and page.tags.count("img") == 2
    assert all(link.startswith("data:image/svg+xml") for link in page.links)
    # Two of these are in the command that repeats the run.
    assert page.text.count(MARKUP) == 5 and "<b>.csv" in page.text and "'count'" not in page.text
    said = ["1 barrier", "Warning:", "200 individuals, 20 loci", "km²", "0.01", "Decay with distance"]
    cited = ["Piry, Chapuis", "Rousset (2000)", "mapi 0.3.0 and the seed 7", "99 null maps"]
    assert [words for words in said + cited if words not in page.text] == []
    assert pixels_of(picture, (33, 102, 172)) > 1000, "the map shows"


@pytest.mark.parametrize(
    ("arguments", "colour", "words"),
    [
        (["map", *EXAMPLE, "--srid", "32631"], (140, 81, 10), "Benjamini"),
        (["variogram", ROOT / "examples/stand/trees.xy", ROOT / "examples/stand/trees.gen"], (213, 94, 0), "Wagner"),
        (["counts", ROOT / "examples/traps/counts.csv"], (178, 24, 43), "Lavigne, Ricci"),
    ],
)
def test_the_other_reports(server, tmp_path, arguments, colour, words):
    command(server, *arguments, "--seed", "1", "--permutations", "199", "--title", MARKUP, "--out", tmp_path / "out")
    page, picture = in_chromium(tmp_path / "out" / "report.html", tmp_path / "browser")
    assert "script" not in page.tags and page.text.count(MARKUP) == 3 and words in page.text
    assert pixels_of(picture, colour) > 100
