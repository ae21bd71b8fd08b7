import subprocess

import pytest

from harness import ROOT


@pytest.fixture(scope="session")
def clients(tmp_path_factory):
    """A directory with the wheel, the R package and the plugin's zip."""
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([ROOT / "scripts" / "package-clients", folder], check=True)
    return folder
