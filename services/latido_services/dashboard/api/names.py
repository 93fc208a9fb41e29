"""Names that users give to things."""

from typing import Annotated

from pydantic import BeforeValidator, Field


def _on_one_line(text: object) -> object:
    return " ".join(text.split()) if isinstance(text, str) else text


Name = Annotated[str, Field(min_length=1, max_length=100), BeforeValidator(_on_one_line)]
