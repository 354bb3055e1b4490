import pytest

from tests.plugins.collector.bench import Bench


@pytest.fixture
def bench(tmp_path, place):
    bench = Bench(tmp_path, place)
    yield bench
    bench.store.close()
