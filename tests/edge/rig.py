"""A device in this process, whose time passes as it is given samples."""

from contextlib import contextmanager

import numpy as np

from latido.messages import Chunk, Enrolment, RecordingMessage
from latido.messages.topics import decode_from_device
from latido_edge.classifier import Classifier
from latido_edge.clock import Clock
from latido_edge.outbox import Outbox
from latido_edge.sources import Piece, Source
from latido_edge.station import Station
from latido_edge.writer import Writer

DEVICE = "0123456789ab"
ENROLMENT = Enrolment(device_id=DEVICE, host="127.0.0.1", port=1, password="unused")


def source(fs=250, **marks):
    return Source(fs, "II", (piece for piece in ()), **marks)


@contextmanager
def station(folder, enrolment=ENROLMENT, **marks):
    with Outbox(folder, enrolment.device_id) as outbox:
        yield Station(source(**marks), outbox, Classifier(folder, enrolment, None), Clock(outbox), folder)


def feed(station, samples, step=250, contact="good"):
    for start in range(0, len(samples), step):
        station.take(Piece(samples[start : start + step], contact))


def writer(outbox, clock=None, mode="monitoring", **options):
    return Writer(source(), outbox, clock or Clock(outbox), mode, None, **options)


def noise(count, seed=0):
    """It compresses about as an ECG does."""
    return np.random.default_rng(seed).normal(0, 0.03, count).round(3)


def drain(outbox):
    """The messages about recordings in the order that they are sent, each acknowledged."""
    messages = []
    while letters := outbox.first(8):
        messages += [decode_from_device(letter.topic, letter.payload) for letter in letters]
        outbox.settle([letter.digest for letter in letters], {})
    return [message for message in messages if isinstance(message, RecordingMessage)]


def only(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def assembled(messages, length):
    """Infinite where no chunk has a sample."""
    samples = np.full(length, np.inf)
    for chunk in only(Chunk, messages):
        samples[chunk.first_sample : chunk.first_sample + len(chunk.values)] = chunk.values
    return samples
