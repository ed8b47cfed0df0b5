import pytest

import pvbatches


@pytest.fixture(scope="session", autouse=True)
def idle_pvbatches():
    yield
    pvbatches.finish_all()
