"""The errors that are meant for users."""


class LatidoError(ValueError):
    """Bad input. The message names the cause and, where there is one, the remedy."""
