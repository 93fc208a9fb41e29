"""How the commands that run until told to stop are told."""

import signal
import threading


def stop_on_signals() -> threading.Event:
    """An event that Ctrl-C or `kill` sets."""
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        # Setting the event inside the handler could deadlock with the wait that it interrupted.
        signal.signal(number, lambda *_: threading.Thread(target=stopping.set).start())
    return stopping
