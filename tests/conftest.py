import pytest
from support.command import Command


@pytest.fixture
def kelpie(tmp_path, monkeypatch):
    """The built command, with the test in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return Command()
