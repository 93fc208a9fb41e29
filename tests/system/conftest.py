import pytest
import wfdb
from tests.system.harness import PAIRS, Site


@pytest.fixture(scope="package", params=PAIRS)
def site(request, tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), request.param) as running:
        yield running


@pytest.fixture
def onset_202(data_dir, tmp_path):
    """Minutes 15 to 23 of mitdb 202, in which its AF starts."""
    part = wfdb.rdrecord(data_dir / "mitdb" / "202", sampfrom=360 * 60 * 15, sampto=360 * 60 * 23)
    scale = {"fmt": ["16"] * 2, "adc_gain": part.adc_gain, "baseline": part.baseline}
    wfdb.wrsamp("202", part.fs, part.units, part.sig_name, part.p_signal, **scale, write_dir=str(tmp_path))
    return tmp_path / "202.hea"
