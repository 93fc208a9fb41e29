import pytest

from latido.formats import read_file


@pytest.fixture
def read(tmp_path):
    """Reads bytes or text from a file whose name gives nothing away."""

    def read_content(content, fs=None, encoding="utf-8"):
        path = tmp_path / "upload"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return read_file(path, fs)

    return read_content
