import pytest
from tests.system.harness import PAIRS, Site


@pytest.fixture(scope="package", params=PAIRS)
def site(request, tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), request.param) as running:
        yield running
