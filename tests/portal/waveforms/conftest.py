import pytest


@pytest.fixture(autouse=True)
def _own_cache(settings, tmp_path):
    settings.CACHE_ROOT = tmp_path / "cache"
