from hypothesis import given
from hypothesis import strategies as st

from latido_edge.outbox import Letter
from latido_edge.window import LEAST_BYTES, MAX_MESSAGES, MOST_BYTES, Window


def letters(count, size, urgent=False):
    return [Letter(urgent, f"{urgent}{n}", "topic", bytes(size)) for n in range(count)]


def carry(outbox, bytes_per_s, losses=()):
    """Drains an outbox over a modelled link. Returns how many messages were sent."""
    window, link, free_at, sent, losses = Window(), [], 0, 0, iter(losses)
    for now in range(20_000):
        arrived, link = {name for at, name in link if at <= now}, [one for one in link if one[0] > now]
        window.answered(arrived, now)
        if not (outbox := [letter for letter in outbox if letter.digest not in arrived]):
            return sent
        for letter in window.due(outbox[:MAX_MESSAGES], now):
            free_at, sent = max(free_at, now) + len(letter.payload) / bytes_per_s, sent + 1
            if not next(losses, False):
                link.append((free_at + 1, letter.digest))
    raise AssertionError("the outbox never emptied")


@given(st.integers(1, 150), st.integers(100, 20_000), st.lists(st.booleans(), max_size=60))
def test_everything_arrives_whatever_is_lost(count, size, losses):
    assert carry(letters(count, size), 5000, losses) >= count


def test_a_good_link_carries_nothing_twice():
    assert carry(letters(500, 700), 1e6) == 500


def test_a_slow_link_is_not_filled_with_repeats():
    assert carry(letters(300, 700), 1500) <= 310


def test_an_event_does_not_wait_for_a_full_window():
    window, backlog, event = Window(), letters(9, LEAST_BYTES // 2), letters(1, 200, urgent=True)
    assert window.due(backlog, 0) == backlog[:2]
    assert window.due(event + backlog, 1) == event


def test_the_window_opens_on_a_prompt_link_and_closes_on_a_slow_one():
    window, backlog, now_s = Window(), letters(3000, 18_000), 0
    for delay_s, expected in [(0.5, MOST_BYTES), (6, LEAST_BYTES)]:
        for _ in range(20):
            sent = window.due(backlog[:MAX_MESSAGES], now_s)
            backlog, now_s = backlog[len(sent) :], now_s + delay_s
            window.answered([letter.digest for letter in sent], now_s)
        assert window.max_bytes == expected
