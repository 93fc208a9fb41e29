import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from tests.system.harness import header

from latido.beats import LABELS, Beats
from latido.errors import LatidoError
from latido.messages import Close, Omission, pack_beats, pack_samples, unpack_beats
from latido.messages.topics import topic_of
from latido.messages.transfer import Line, pack_transfer, read_receipt, read_transfer
from latido_services.runtime.coverage import Coverage

DEVICE, RECORDING = "0123456789ab", header()
CLOSES = [Close(recording=RECORDING, n_samples=n) for n in range(3)]
FILE = pack_transfer(DEVICE, [(topic_of(Close, DEVICE), one.encode()) for one in CLOSES])


@given(st.dictionaries(st.integers(0, 330_000), st.tuples(st.sampled_from(LABELS), st.booleans())))
def test_beats_come_back_to_the_millisecond(by_ms):
    times = sorted(by_ms)
    beats = Beats.at(np.array(times) / 1000, [by_ms[ms][0] for ms in times], [by_ms[ms][1] for ms in times])
    assert unpack_beats(pack_beats(beats)) == beats


@pytest.mark.parametrize(
    ("first", "beats", "cause"),
    [
        (5, pack_beats(Beats.at([1])), "one page"),
        (0, pack_beats(Beats.at([5])), "after the omitted samples"),
        (0, pack_samples(np.array([np.nan])), "damaged"),
        (0, pack_samples(np.array([80.0, 8.0])), "increasing"),
    ],
)
def test_beats_that_cannot_be_are_refused(first, beats, cause):
    with pytest.raises(ValidationError, match=cause):
        Omission(recording=RECORDING, first_sample=first, n_samples=1000, reason="events_only", beats=beats)


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["signal", "disk_full", "events_only"]), st.integers(0, 29), st.integers(1, 10)
        )
    )
)
def test_signal_and_omissions_in_any_order_account_for_each_sample_once(steps):
    coverage, said = (
        Coverage(total=40),
        {kind: np.zeros(40, bool) for kind in ("signal", "disk_full", "events_only")},
    )
    for kind, start, count in steps:
        before, span = coverage, slice(start, start + count)
        is_late = (
            kind == "signal" and ((said["disk_full"] | said["events_only"]) & ~said["signal"])[span].any()
        )
        said[kind][span] = True
        if kind == "signal":
            coverage = coverage.adding(start, start + count)
        else:
            coverage = coverage.omitting(
                Omission(recording=RECORDING, first_sample=start, n_samples=count, reason=kind)
            )
        assert coverage.revision == before.revision + is_late
    taken = np.zeros(40, bool)
    for ranges, marked in zip(
        (coverage.ranges, coverage.still_lost, coverage.still_withheld), said.values(), strict=True
    ):
        assert [index for span in ranges for index in range(*span)] == np.flatnonzero(
            marked & ~taken
        ).tolist()
        taken |= marked
    assert (coverage.contiguous, coverage.is_whole) == (np.argmin([*taken, False]), taken.all())


@given(st.integers(0, len(FILE)), st.integers(0, 400), st.binary(max_size=5))
def test_a_damaged_transfer_never_gives_a_wrong_message_or_loses_one_in_silence(at, removed, inserted):
    with suppress(LatidoError):
        _, lines = read_transfer(io.BytesIO(FILE[:at] + inserted + FILE[at + removed :]))
        lines = list(lines)
        messages = [line.message for line in lines if isinstance(line, Line)]
        assert all(message in CLOSES for message in messages)
        assert messages == CLOSES or len(lines) > len(messages)


@pytest.mark.parametrize(
    ("lines", "cause"), [(["latido-receipt 2", "a"], "newer Latido"), ([], "not a receipt")]
)
def test_only_a_known_receipt_is_believed(lines, cause):
    with pytest.raises(LatidoError, match=cause):
        read_receipt(lines)
