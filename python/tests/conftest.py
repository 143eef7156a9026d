import pytest
from systems import flow


@pytest.fixture
def small():
    """Solved on the calling thread."""
    return flow(12, wind=1)


@pytest.fixture
def large():
    """Large enough for a helper thread, and for two of the library's own."""
    return flow(16, dimension=3)


@pytest.fixture(params=["small", "large"])
def either(request):
    return request.getfixturevalue(request.param)
