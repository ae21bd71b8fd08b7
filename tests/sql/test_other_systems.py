"""Machines that are not Debian with root: a Python as on Windows, a bare path, and a checkout without any tools."""

import os
import shutil
import subprocess
import sys

from harness import ROOT
from mapi import programs
from mapi.server.installation import INSTALL_SCRIPT, Installation
from support import EXAMPLE, command

RUN = ["barriers", *EXAMPLE, "--srid", "32631", "--seed", "1", "--permutations", "99"]
# The libraries that choose by the system are loaded first. Then all goes that Windows lacks.
AS_ON_WINDOWS = """
import os, pathlib, shutil, signal, socket, subprocess, sys, tempfile, geopandas, psycopg, tqdm
for name in ["fork", "register_at_fork", "geteuid", "getegid", "getuid", "getgrouplist", "chown", "O_NOFOLLOW"]:
    delattr(os, name)
del signal.SIGHUP, signal.SIGQUIT, signal.SIGKILL, socket.AF_UNIX
sys.modules.update(dict.fromkeys(["fcntl", "pwd", "grp", "resource"]))
import mapi.command
mapi.command.main()
"""


def run_python(server, *arguments, **variables):
    environment = server.environment | {"PYTHONPATH": str(ROOT / "clients" / "python")} | variables
    return command(server, *arguments, program=sys.executable, env=environment)


def test_a_server_elsewhere_needs_nothing_of_unix(server, tmp_path):
    done = run_python(server, "-c", AS_ON_WINDOWS, *RUN, "--out", tmp_path, "--database", server.dsn)
    assert "crossing it is worth" in done.stdout and (tmp_path / "map.gpkg").exists()


def test_a_temporary_server_needs_nothing_on_the_path(private):
    variables = {"PATH": "/nowhere", "MAPI_BUILDS": str(ROOT / "target"), "TMPDIR": str(private.directory.parent)}
    for _first_and_from_its_template in range(2):
        assert "crossing it is worth" in run_python(private, "-m", "mapi", *RUN, **variables).stdout


def test_a_checkout_without_a_conda_tool_says_how_to_get_one(tmp_path):
    for folder in ["scripts", "packages"]:
        shutil.copytree(ROOT / folder, tmp_path / folder)
    programs = tmp_path / "bin"
    programs.mkdir()
    for name in ["bash", "cat", "dirname", "uname"]:
        (programs / name).symlink_to(shutil.which(name, path=os.defpath))
    bare = {"PATH": str(programs), "HOME": str(tmp_path)}
    done = subprocess.run([tmp_path / "scripts" / "setup", "build"], env=bare, capture_output=True, text=True)
    assert done.returncode == 1 and "micro.mamba.pm" in done.stderr and not (tmp_path / ".conda").exists()


def test_condas_server_is_used_only_with_the_build_that_is_installed_in_it(tmp_path, monkeypatch):
    for folder in ["conda-meta", "lib", "share/extension", "pg18"]:
        (tmp_path / folder).mkdir(parents=True)
    for name, folder in {
        "mapi.so": "lib",
        "mapi.control": "share/extension",
        INSTALL_SCRIPT: "share/extension",
    }.items():
        (tmp_path / "pg18" / name).write_text(name)
        (tmp_path / folder / name).write_text(name)
    monkeypatch.setenv("MAPI_BUILDS", str(tmp_path))

    def of_conda():
        return Installation(18, "PostgreSQL 18", *(tmp_path / name for name in ["bin", "share", "lib", "locale"]))

    assert len(of_conda().extension_files) == 3
    (tmp_path / "pg18" / "mapi.so").write_text("a later build")
    assert not of_conda().extension_files and "make install" in str(of_conda().lack_of_extension())


def test_a_program_of_conda_gets_its_own_files_of_proj(tmp_path, monkeypatch):
    for folder in ["conda-meta", "bin", "share/proj"]:
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "bin" / "gdalinfo").write_text('#!/bin/sh\necho "$PROJ_DATA"\n')
    (tmp_path / "bin" / "gdalinfo").chmod(0o755)
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    monkeypatch.setenv("PROJ_DATA", "/of/another/qgis")
    assert programs.run("gdalinfo") == f"{tmp_path}/share/proj\n"
