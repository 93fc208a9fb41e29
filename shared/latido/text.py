"""Compare words as people type them."""

import unicodedata


def plain(text: str) -> str:
    """In lower case, with no accents and no invisible marks. Punctuation stays."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold())
    return "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
