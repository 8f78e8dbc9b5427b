import os
import signal

import pytest
from support.command import Command


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_interrupts():
    """A shell starts background jobs with SIGINT ignored, and Python then leaves it so."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def kelpie(tmp_path, monkeypatch):
    """The built command, with the test in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return Command()


@pytest.fixture(autouse=True, scope="session")
def own_cache_of_models(tmp_path_factory):
    """Workers share it, so that each model is compiled once."""
    folder = tmp_path_factory.getbasetemp()
    is_worker = "PYTEST_XDIST_WORKER" in os.environ
    os.environ["KELPIE_CACHE"] = str((folder.parent if is_worker else folder) / "cache")
