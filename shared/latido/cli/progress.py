"""Progress on standard error, so that standard output stays clean."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(title: str, *, shown: bool = True) -> Iterator[Callable[[float], None] | None]:
    """Gives a function that takes the share done, or None where there is no terminal to draw on."""
    if not (shown and sys.stderr.isatty()):
        yield None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    from latido.cli.options import printable

    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(escape(printable(title)), total=1)
        yield lambda share: progress.update(task, completed=share)


def log_steps() -> None:
    """Print the library's account of a long job."""
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("latido").setLevel(logging.INFO)
