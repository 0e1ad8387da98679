import tarfile

import pytest

from support.released import FORMAT_1


@pytest.fixture
def release():
    return FORMAT_1


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    """Work in a fresh copy of the simulated files that the release wrote."""
    with tarfile.open(release / "simulated-files.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    return tmp_path
