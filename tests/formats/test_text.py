import pytest

from latido.formats._text import decode

TEXT = "Derivación II (µV);Ñ001"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"])
def test_accents_survive_each_encoding(encoding):
    assert decode(TEXT.encode(encoding)) == TEXT


def test_a_stray_byte_spoils_only_itself():
    assert decode(b"\xe9" + TEXT.encode()) == f"\ufffd{TEXT}"
