"""A bad network between devices and a broker, both on loopback."""

import random
import socket
import threading
from contextlib import suppress

_PUBLISH = 3


class BadLink:
    """While `mangling`, it drops, repeats and reorders messages. While `cut`, it silently passes nothing."""

    def __init__(self, broker_port, seed):
        self._broker_port, self._random = broker_port, random.Random(seed)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.mangling = self.cut = False
        self.mangled = 0
        self._sockets = []

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        _close(self._listener, *self._sockets)

    def mend(self):
        """The connections did not survive."""
        self.cut = False
        _close(*self._sockets)

    def _accept(self):
        with suppress(OSError):
            while True:
                device, _ = self._listener.accept()
                try:
                    broker = socket.create_connection(("127.0.0.1", self._broker_port))
                except OSError:
                    device.close()
                    continue
                self._sockets += [device, broker]
                for ends in [(device, broker), (broker, device)]:
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        held = []
        with suppress(OSError, IndexError, ValueError), source.makefile("rb") as stream:
            while True:
                packet = _read_packet(stream)
                if self.cut:
                    continue
                if self.mangling and packet[0] >> 4 == _PUBLISH:
                    self.mangled += 1
                    held += [packet] * self._random.choice([0, 1, 1, 2, 3])
                    self._random.shuffle(held)
                    keep = self._random.randrange(4)
                    packet, held = b"".join(held[keep:]), held[:keep]
                elif held:
                    packet, held = packet + b"".join(held), []
                sink.sendall(packet)
        _close(source, sink)


def _read_packet(stream):
    head = bytes([stream.read(1)[0], stream.read(1)[0]])
    while head[-1] & 128:
        head += bytes([stream.read(1)[0]])
    length = sum((byte & 127) << (7 * place) for place, byte in enumerate(head[1:]))
    return head + stream.read(length)


def _close(*sockets):
    for one in sockets:
        with suppress(OSError):
            one.shutdown(socket.SHUT_RDWR)
        one.close()
