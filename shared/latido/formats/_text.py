"""The one place where bytes become text."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def encoding_of(head: bytes) -> str:
    """The encoding of a file that starts with `head`. Code pages agree on digits, so any one will do."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    # A stray byte must not garble every accent of a file that is otherwise UTF-8.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return "cp1252" if 2 * text.count("\ufffd") > beyond_ascii else "utf-8"


def decode(content: bytes) -> str:
    return content.decode(encoding_of(content[:65_536]), errors="replace")


def is_text(head: bytes) -> bool:
    """A few stray control characters, such as a terminal's colour codes, do not make it binary."""
    text = decode(head)[:4096]
    return len(_CONTROL.findall(text)) <= len(text) / 100
