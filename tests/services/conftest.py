import httpx
import pytest
from tests.system.harness import DEADLINE_S, Site


@pytest.fixture(scope="package")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), LATIDO_MAX_UPLOAD_MB="5", LATIDO_SIGN_IN_HOURS="2") as running:
        yield running


@pytest.fixture
def visitor(site):
    """A client with no credentials."""
    with httpx.Client(base_url=site.url, timeout=DEADLINE_S, trust_env=False) as client:
        yield client
    site.stores.redis.delete("attempts:127.0.0.1")
