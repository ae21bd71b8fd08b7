import os
import subprocess
import tempfile

import pytest

from harness import ROOT
from harness.server import throwaway_server


@pytest.fixture(scope="session")
def clients(tmp_path_factory):
    """A directory with the wheel, the R package and the plugin's zip."""
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([ROOT / "scripts" / "package-clients", folder], check=True)
    return folder


@pytest.fixture
def home_with_conda(tmp_path):
    """A home that lists a conda environment with the command, among one without it and one that is gone."""
    (tmp_path / "env" / "bin").mkdir(parents=True)
    (tmp_path / "env" / "bin" / "mapi").symlink_to(ROOT / "scripts" / "mapi")
    (tmp_path / ".conda").mkdir()
    (tmp_path / ".conda" / "environments.txt").write_text(f"{tmp_path}\n{tmp_path}/env\n\n{tmp_path}/gone\n")
    return tmp_path


@pytest.fixture(scope="session")
def french_server():
    """A server that calls a warning ATTENTION."""
    with tempfile.TemporaryDirectory(dir="/tmp") as locales, pytest.MonkeyPatch.context() as patch:
        os.chmod(locales, 0o755)
        for name in ["fr_FR", "C"]:
            subprocess.run(["localedef", "-i", name, "-f", "UTF-8", f"{locales}/{name}.UTF-8"], check=True)
        patch.setenv("LOCPATH", locales)
        with throwaway_server() as server:
            patch.undo()
            with server.connect() as db:
                db.rows("ALTER DATABASE mapi SET lc_messages = 'fr_FR.UTF-8'")
            with server.connect() as db:
                db.rows("DO $$ BEGIN RAISE WARNING 'test'; END $$")
                assert db.messages == [("ATTENTION", "test")]
            yield server
