import pytest

from tests.storage.places import place_of


@pytest.fixture
def place(kind, tmp_path, monkeypatch):
    with place_of(kind, tmp_path, monkeypatch) as made:
        yield made
