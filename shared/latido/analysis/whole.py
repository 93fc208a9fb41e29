"""Analyse a whole recording or list of beats."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from latido.af import Detector, load_detector
from latido.analysis.block import Block, block_samples, blocks_ready
from latido.analysis.judge import analyze_beat_blocks, analyze_block
from latido.analysis.leads import choose_lead
from latido.analysis.results import Findings
from latido.analysis.tally import Tally
from latido.arrays import FloatArray
from latido.beats import Beats
from latido.recording import Recording


@dataclass(frozen=True, eq=False)
class Analysis:
    findings: Findings
    beats: Beats
    lead: str | None
    """None for a list of beats."""
    lead_index: int | None
    af_probability: FloatArray
    """For each second; NaN where it is unreadable."""


def analyze(
    source: Recording | Beats,
    lead: str | int | None = None,
    detector: Detector | None = None,
    progress: Callable[[float], None] | None = None,
) -> Analysis:
    """Quality, beats, P waves and AF. `progress` is told the share done after each block."""
    detector = detector or load_detector()
    if isinstance(source, Beats):
        name, index, duration_s = None, None, source.time_s.max(initial=1)
        blocks = analyze_beat_blocks(source, detector)
    else:
        index, duration_s = choose_lead(source, lead), source.duration_s
        name, blocks = source.leads[index], _blocks(source, index, detector)
    tally, beats, probability = Tally(), [], []
    for block in blocks:
        tally.add(block)
        beats.append(block.beats)
        probability.append(block.af_probability)
        if progress:
            progress(block.end_s / duration_s)
    findings = tally.findings(detector.version)
    if findings.verdict == "unreadable":
        beats, probability = [], [np.full_like(seconds, np.nan) for seconds in probability]
    return Analysis(findings, Beats.join(beats), name, index, np.concatenate(probability or [np.empty(0)]))


def _blocks(recording: Recording, lead: int, detector: Detector) -> Iterator[Block]:
    for index in range(blocks_ready(recording.n_samples, recording.fs, closed=True)):
        samples = recording.read(lead, *block_samples(index, recording.fs))
        yield analyze_block(samples, recording.fs, index, detector)
