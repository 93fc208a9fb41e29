import itertools

from hypothesis import given
from hypothesis import strategies as st

from latido_services.ingest.mailroom import Mailroom

PAGE = bytes(18_000)
SERIAL = itertools.count()


def letter(device, kind, payload=PAGE):
    return f"latido/devices/{device}/up/{kind}", payload + b"%d" % next(SERIAL)


def turns(mailroom):
    while True:
        with mailroom.turn(wait_s=0) as turn:
            if turn is None:
                return
            yield turn


@given(
    st.lists(st.tuples(st.sampled_from("abc"), st.sampled_from(["signal", "event"]), st.integers(0, 150_000)))
)
def test_every_letter_comes_out_once_and_each_kind_in_order(arrivals):
    mailroom = Mailroom()
    letters = [
        (who, letter(who, kind, bytes(size) + b"%d" % n)) for n, (who, kind, size) in enumerate(arrivals)
    ]
    assert all(mailroom.add(*one) for one in letters)
    taken = [(turn.device_id, one) for turn in turns(mailroom) for one in turn.letters]
    assert sorted(taken, key=lambda one: one[1][0]) == sorted(letters, key=lambda one: one[1][0])
    assert mailroom.waiting() == (0, 0)


def test_an_alert_goes_first_and_a_backlog_takes_turns():
    mailroom = Mailroom()
    for _ in range(50):
        mailroom.add("a", letter("a", "signal"))
    mailroom.add("b", letter("b", "signal"))
    mailroom.add("c", letter("c", "signal"))
    mailroom.add("c", letter("c", "event"))
    order = [(turn.device_id, turn.letters[0][0].rpartition("/")[2]) for turn in turns(mailroom)]
    assert order[:5] == [("c", "event"), ("a", "signal"), ("b", "signal"), ("c", "signal"), ("a", "signal")]


def test_one_device_is_served_by_one_thread_at_a_time():
    mailroom = Mailroom()
    mailroom.add("a", letter("a", "signal"))
    with mailroom.turn(wait_s=0):
        mailroom.add("a", letter("a", "event"))
        assert list(turns(mailroom)) == []
    assert len(list(turns(mailroom))) == 1


def test_a_flood_takes_only_its_own_room_and_is_reported():
    mailroom = Mailroom()
    assert 400 < sum(mailroom.add("a", letter("a", "signal")) for _ in range(1000)) < 450
    assert mailroom.add("b", letter("b", "signal"))
    assert [(turn.device_id, turn.is_flooding) for turn in turns(mailroom)] == [("a", True), ("b", False)]


def test_a_repeat_of_a_waiting_letter_costs_no_turn():
    mailroom, again = Mailroom(), letter("a", "signal")
    for _ in range(2):
        assert all(mailroom.add("a", again) for _ in range(30))
        assert [turn.letters for turn in turns(mailroom)] == [[again]]
