import tarfile

import pytest

from support.released import FORMAT_1


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Work in a fresh copy of the simulated files that the release wrote."""
    with tarfile.open(FORMAT_1 / "simulated-files.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    return tmp_path
