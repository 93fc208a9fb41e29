"""Draws a round's strips from the recordings, and deals them to its readers."""

import secrets
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np

from latido.agreement import Turn, deal
from latido.analysis import BLOCK_S, Block
from latido.errors import LatidoError
from latido.study.priority import Impression, half_af_first, hard_clusters_first, uncertain_first
from latido_services.runtime.campaigns import MOST_STRIPS, Campaign, Campaigns, Round, Task
from latido_services.runtime.labels import Labels, Source, Subject, by_subject, settling
from latido_services.runtime.participants import Participants
from latido_services.runtime.recordings import StoredRecording, block_key
from latido_services.runtime.stores import Stores

STRIP_S = 30
_WHOLE_S = (5, 60)
"""A recording of this length is one strip."""
_FEWEST_VENTRICULAR_BEATS = 50
_ORDERS = {"uncertain": uncertain_first, "hard_clusters": hard_clusters_first}


def deal_round(stores: Stores, campaign: Campaign, name: Round, chosen: Sequence[str]) -> list[Task]:
    """Fewer strips than were asked for, if there are no more."""
    rng, readers = np.random.default_rng(), campaign.readers
    subjects = _draw(stores, campaign, name, chosen, rng)
    queues: list[tuple[Source, dict[str, list[Turn]]]]
    if name == "calibration":
        queues = [
            ("calibration", deal(len(subjects), [one], rng, repeats=campaign.repeats)) for one in readers
        ]
        queues.append(("reference", deal(len(subjects), [str(campaign.specialist)], rng)))
    else:
        hands = deal(
            len(subjects),
            readers,
            rng,
            overlap=campaign.overlap if len(readers) > 1 else 0,
            overlap_readers=min(campaign.overlap_readers, len(readers)),
            repeats=campaign.repeats,
            keep_order=campaign.order != "random",
        )
        queues = [("reading", hands)]
    asked = Counter(turn.item for _, hands in queues for hand in hands.values() for turn in hand)
    return [
        Task(
            id=secrets.token_hex(8),
            reader=reader,
            round=name,
            source=source,
            subject=subjects[turn.item],
            rank=turn.item,
            position=position,
            is_repeat=turn.is_repeat,
            readings_asked=asked[turn.item],
        )
        for source, hands in queues
        for reader, hand in hands.items()
        for position, turn in enumerate(hand)
    ]


def _draw(
    stores: Stores, campaign: Campaign, name: Round, chosen: Sequence[str], rng: np.random.Generator
) -> list[Subject]:
    count = campaign.calibration_strips if name == "calibration" else campaign.strips
    arrange = half_af_first if name == "calibration" else _ORDERS.get(campaign.order)
    candidates = _candidates(stores, campaign, chosen, rng)
    if arrange is None or campaign.kind == "heartprint":
        return list(islice(candidates, count))
    pool = list(islice(candidates, MOST_STRIPS))
    with ThreadPoolExecutor(4) as threads:  # The blobs may be on another machine.
        seen = threads.map(lambda subject: _impression(stores, subject), pool)
        judged = [(subject, one) for subject, one in zip(pool, seen, strict=True) if one]
    return [judged[index][0] for index in arrange([one for _, one in judged])[:count]]


def _candidates(
    stores: Stores, campaign: Campaign, chosen: Sequence[str], rng: np.random.Generator
) -> Iterator[Subject]:
    """At random, and one of every recording before a second of any."""
    dealt, labels = _dealt(Campaigns(stores.redis), campaign), Labels(stores.redis)

    def free(recording_id: str) -> Iterator[Subject]:
        if recording := stores.recordings.get(recording_id):
            logs = by_subject([] if campaign.again else labels.of_recordings([recording_id]))
            subjects = (
                _heartprint(stores, recording) if campaign.kind == "heartprint" else _strips(recording, rng)
            )
            yield from (one for one in subjects if one.id not in dealt and not settling(logs[one.id]))

    recording_ids = list(chosen) if campaign.of_chosen_recordings else _recording_ids(stores, campaign)
    sources = [free(recording_ids[index]) for index in rng.permutation(len(recording_ids))]
    for _ in range(campaign.per_recording):
        unspent = []
        for source in sources:
            if subject := next(source, None):
                unspent.append(source)
                yield subject
        sources = unspent


def _dealt(campaigns: Campaigns, campaign: Campaign) -> set[str]:
    others = [] if campaign.again else [one.id for one in campaigns.all() if one.stage != "closed"]
    return {task.subject.id for one in {campaign.id, *others} for task in campaigns.tasks(one)}


def _recording_ids(stores: Stores, campaign: Campaign) -> list[str]:
    if campaign.workshop_id is None:
        return list(map(str, stores.redis.zrange("recordings", 0, -1)))
    participants = Participants(stores.redis)
    present = participants.codes(campaign.workshop_id).values()
    return [one for participant_id in present for one in participants.recording_ids(participant_id)]


def _strips(recording: StoredRecording, rng: np.random.Generator) -> Iterator[Subject]:
    """Those that are analysed, and have at least half of their samples."""
    if (fs := recording.origin.fs) is None:
        return
    if recording.length_s > _WHOLE_S[1]:
        starts_s, length_s = (
            STRIP_S * rng.permutation(int(recording.progress.analysed_s // STRIP_S)),
            1.0 * STRIP_S,
        )
    elif recording.is_analysed and recording.length_s >= _WHOLE_S[0]:
        starts_s, length_s = np.zeros(1, np.int64), round(recording.length_s, 3)
    else:
        return
    for start_s in map(float, starts_s):
        stored = recording.coverage.within(round(start_s * fs), round((start_s + length_s) * fs))
        if sum(stop - start for start, stop in stored) >= length_s * fs / 2:
            yield Subject(recording_id=recording.origin.id, start_s=start_s, duration_s=length_s)


def _heartprint(stores: Stores, recording: StoredRecording) -> Iterator[Subject]:
    stored = stores.heartprints.get(recording.origin.id) if recording.is_analysed else None
    if stored and stored.indices and (stored.indices.pvc_count or 0) >= _FEWEST_VENTRICULAR_BEATS:
        yield Subject(recording_id=recording.origin.id, kind="heartprint")


def _impression(stores: Stores, strip: Subject) -> Impression | None:
    """None if its analysis is no longer stored."""
    try:
        block = stores.blobs.get(block_key(strip.recording_id, "blocks", int(strip.start_s // BLOCK_S)))
    except LatidoError:
        return None
    return Impression.of(Block.from_bytes(block), strip.start_s, strip.start_s + strip.duration_s)
