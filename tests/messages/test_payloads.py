import json
import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from latido.errors import LatidoError
from latido.messages import Chunk, Close, Enrolment, Event, Reading, RecordingHeader, topics

KINDS = (*topics.FROM_DEVICE, *topics.TO_DEVICE, *topics.WITHIN_SITE)
MANUAL = (Path(__file__).parents[2] / "docs" / "messages.md").read_text()
SECTIONS = dict(re.findall(r"^### (\w+)\n(.*?)(?=^##|\Z)", MANUAL, re.MULTILINE | re.DOTALL))
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(), inner, max_size=2),
    max_leaves=3,
)


def example(kind):
    return json.loads(re.search(r"```json\n(.*?)```", SECTIONS[kind.__name__], re.DOTALL)[1])


def decode(kind, fields):
    return kind.decode(json.dumps(fields).encode())


def test_the_manual_lists_every_topic_and_no_other():
    listed = re.findall(r"^\| `(latido/\S+)` \| \[(\w+)\]", MANUAL, re.MULTILINE)
    assert sorted(listed) == sorted((kind.TOPIC, kind.__name__) for kind in KINDS)


@pytest.mark.parametrize("kind", [*KINDS, Enrolment, RecordingHeader, Reading])
def test_the_manual_describes_every_field(kind):
    described = re.findall(r"^\| `(\w+)`", SECTIONS[kind.__name__], re.MULTILINE)
    assert set(described) == set(kind.model_fields) - {"v"}


@pytest.mark.parametrize("kind", [*KINDS, Enrolment])
def test_the_manuals_examples_are_what_the_code_writes(kind):
    assert json.loads(decode(kind, example(kind)).encode()) == example(kind)
    assert decode(kind, example(kind) | {"added_later": 1}).encode() == decode(kind, example(kind)).encode()
    with pytest.raises(LatidoError, match="newer Latido"):
        decode(kind, {"v": 2})


@pytest.mark.parametrize("kind", topics.FROM_DEVICE)
@given(data=st.data())
def test_any_value_in_any_field_is_accepted_or_explained(kind, data):
    fields = example(kind)
    part = data.draw(st.sampled_from([fields, *(v for v in fields.values() if isinstance(v, dict))]))
    part[data.draw(st.sampled_from(sorted(part)))] = data.draw(json_values)
    with suppress(LatidoError):
        message = decode(kind, fields)
        assert kind.decode(message.encode()).encode() == message.encode()


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        (Chunk, {"first_sample": -1}, "first_sample"),
        (Chunk, {"first_sample": 250 * 86_400 * 62}, "62 days"),
        (Chunk, {"samples": "AAAA"}, "cut short"),
        (Close, {"n_samples": 250 * 86_400 * 63}, "62 days"),
        (Event, {"kind": "end", "end_s": None}, "needs end_s"),
        (Event, {"start_s": 9, "end_s": 8}, "before start_s"),
        (Event, {"start_s": float("nan")}, "start_s"),
    ],
)
def test_an_impossible_message_names_its_fault(kind, change, cause):
    with pytest.raises(LatidoError, match=cause):
        decode(kind, example(kind) | change)


def test_an_enrolment_file_survives_an_editor_and_never_shows_its_password(tmp_path):
    file, fields = tmp_path / "device.json", example(Enrolment)
    file.write_text(json.dumps(fields, indent=2), encoding="utf-8-sig", newline="\r\n")
    assert fields["password"] not in repr(Enrolment.read(file))
    file.write_text(json.dumps(fields | {"host": "clinic..invalid"}))
    with pytest.raises(LatidoError, match="not a usable enrolment file: host") as error:
        Enrolment.read(file)
    assert fields["password"] not in str(error.value)
