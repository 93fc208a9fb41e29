"""Words for data that cannot be accepted."""

from pydantic import ValidationError

from latido.errors import LatidoError


def check_version(what: str, found: int, known: int) -> None:
    """Refuse a format that a newer Latido wrote."""
    if found > known:
        raise LatidoError(
            f"{what} is in format {found}, from a newer Latido; this one reads up to {known}: upgrade it"
        )


def explain(error: ValidationError) -> str:
    """The first fault, in one line that never quotes the data."""
    fault = error.errors()[0]
    message = fault["msg"].removeprefix("Value error, ")
    return f"{'.'.join(map(str, fault['loc']))}: {message}" if fault["loc"] else message
