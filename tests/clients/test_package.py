"""The Debian package, `make install`, and the Python package as pip installs it."""

import gzip
import shutil
import site
import subprocess
import sys

import pytest

from harness import ROOT
from support import command, doc_blocks, not_printed


def run(*command):
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.fixture(scope="module")
def package():
    run("make", "package")
    return max((ROOT / "dist").glob("*.deb"), key=lambda path: path.stat().st_mtime)


def test_the_package_holds_what_make_install_installs(package, tmp_path):
    run("make", "install", f"DESTDIR={tmp_path}")
    installed = {f"./{path.relative_to(tmp_path)}" for path in tmp_path.rglob("*") if path.is_file()}
    assert {name.rsplit("/", 1)[1] for name in installed} >= {
        "mapi.so",
        "mapi.control",
        *(f"mapi--{versions}.sql" for versions in ["0.1.0", "0.2.0", "0.3.0", "0.1.0--0.2.0", "0.2.0--0.3.0"]),
        *(f"mapi--{versions}.sql" for versions in ["0.2.0--0.2.0next", "0.2.0next--0.3.0"]),
    }
    assert installed <= {line.split()[-1] for line in run("dpkg-deb", "--contents", package).splitlines()}
    depends = run("dpkg-deb", "--field", package, "Depends")
    assert all(name in depends for name in ["postgresql-", "-postgis-3", "libc6", "python3-psycopg", "gdal-bin"])


def test_the_package_has_its_changelog_manual_page_completion_and_licences(package, tmp_path):
    run("dpkg-deb", "--extract", package, tmp_path)
    share = tmp_path / "usr" / "share"
    [documents] = share.glob("doc/*")
    assert gzip.decompress((documents / "changelog.gz").read_bytes()) == (ROOT / "CHANGELOG.md").read_bytes()
    page = gzip.decompress((share / "man/man1/mapi.1.gz").read_bytes()).decode()
    assert "mapi barriers" in page and "\\-\\-pool" in page
    licences = (documents / "copyright").read_text()
    assert all(words in licences for words in ["\nfaer ", "\npgrx ", "Apache License", "OpenStreetMap"])
    assert "\nproptest " not in licences and (share / "zsh/vendor-completions/_mapi").read_text().startswith(
        "#compdef mapi"
    )

    def completed(*words):
        script = f"""source {share}/bash-completion/completions/mapi
                     COMP_WORDS=(mapi "$@") COMP_CWORD=$#; $(complete -p mapi | grep -o '_shtab[a-z_]*'); echo "${{COMPREPLY[@]}}" """
        return run("bash", "-c", script, "bash", *words).split()

    assert completed("bar") == ["barriers"] and completed("barriers", "--poo") == ["--pool"]
    assert completed("barriers", "READ") == ["README.md"]


def test_the_tutorial_prints_what_it_shows_with_the_command_of_the_package(server, package, tmp_path):
    run("dpkg-deb", "--extract", package, tmp_path)
    environment = server.environment | {
        "PATH": f"{tmp_path}/usr/bin:/usr/sbin:/usr/bin:/sbin:/bin",
        "PYTHONPATH": f"{tmp_path}/usr/lib/python3/dist-packages",
    }
    [tutorial] = tmp_path.glob("usr/share/doc/*/docs/tutorial.md")
    lines = [line for block in doc_blocks(tutorial, "console") for line in block.splitlines()]
    script = "\n".join(line[2:] for line in lines if line.startswith("$ "))
    printed = subprocess.run(
        ["bash", "-ec", f"exec 2>&1\n{script}"], cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True
    )
    assert printed.returncode == 0, printed.stdout
    shown = [line for line in lines if not line.startswith("$ ") and line != "..."]
    assert len(shown) > 10 and [line for line in shown if line not in printed.stdout.splitlines()] == []
    assert (tmp_path / "tutorial" / "figure" / "overview.pdf").stat().st_size > 10_000


def as_git_url(folder):
    """The files as they are now, committed or not."""
    for name in ["clients/python", "examples"]:
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "pyproject.toml", folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for arguments in [["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "All"]]:
        run("git", "-C", folder, *arguments)
    return f"git+file://{folder}"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_installs_the_command_and_the_package(server, clients, tmp_path, source):
    home = tmp_path / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", home)
    # It borrows the libraries of the tests, which spares their download.
    [libraries] = home.glob("lib/*/site-packages")
    (libraries / "borrowed.pth").write_text(site.getsitepackages()[0])
    wanted = next(clients.glob("*.whl")) if source == "wheel" else as_git_url(tmp_path / "repository")
    run(home / "bin" / "python", "-m", "pip", "install", "-q", wanted)

    elsewhere = {"program": home / "bin" / "mapi", "cwd": tmp_path}
    command(server, "example", **elsewhere)
    files = ["samples.csv", "genotypes.csv", "--srid", "32631"]
    done = command(server, "barriers", *files, "--seed", "1", "--permutations", "99", "--out", "out", **elsewhere)
    assert "crossing it is worth 6" in done.stdout and (tmp_path / "out" / "report.html").exists()
    if source == "wheel":
        script = "\n".join(doc_blocks(ROOT / "docs" / "python.md", "python")) + "\nprint(mapi.__file__)"
        done = command(server, "-c", script, program=home / "bin" / "python", cwd=tmp_path)
        assert str(libraries) in done.stdout and not_printed(script, "# ", done.stdout) == []


def test_the_python_package_with_the_libraries_of_the_system(server, tmp_path):
    """Debian 12 has Shapely 1.8, and a psycopg that is written in Python."""
    script = "\n".join(doc_blocks(ROOT / "docs" / "python.md", "python"))
    again = """
import pickle
copy = pickle.loads(pickle.dumps(mapi.map(result.points, "genotypes.csv", grid=result.cells, n_permutations=0)))
print("cells:", len(copy.cells) == len(result.cells), copy.cells.crs.to_epsg(), copy.tails.empty)"""
    variables = server.environment | {"PYTHONPATH": str(ROOT / "clients" / "python")}
    printed = command(server, "-c", script + again, program="/usr/bin/python3", env=variables, cwd=tmp_path).stdout
    assert not_printed(script, "# ", printed) == [] and "cells: True 32631 True" in printed
