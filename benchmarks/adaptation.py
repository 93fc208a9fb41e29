"""What a site's labels gain, with cinc2017 as the site and a base model that never saw it.

Labels are drawn from cinc2017's training part, and go through the site's own split, training and gate.
The figures are from its test part. Two kinds of worse model go through the gate too: a head trained on
shuffled labels, and the base as a candidate to replace the adapted head.
"""

import argparse
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from latido.adaptation import gate
from latido.adaptation.choices import fewest_to_train
from latido.adaptation.strips import Strips
from latido.adaptation.training import train_candidate
from latido.af import Detector
from latido.af.feature_sets import DEFAULT_FEATURES
from latido.evaluation.metrics import quote
from latido.models import load_bundle
from latido.training.public_features import DATASETS, build_public_set

SITE = "cinc2017"


def outcome(pair: list[Detector], held_out: Strips, reference: Strips) -> str:
    answers = [gate.answer(pair, [one, one]) for one in (held_out, reference)]
    trials = [gate.compare(one) for one in answers]
    if gate.shortfall_to_prove(answers[0], *trials):
        return "asked for more labels"
    return "+".join(gate.broken_rules(*trials)) or "passed"


def report(trials: list[gate.Trial], outcomes: dict[str, Counter[str]]) -> None:
    for name, first in trials[0].scores.items():
        values = [trial.scores[name].candidate.value for trial in trials]
        middle = trials[np.argsort(values)[(len(values) - 1) // 2]].scores[name].change
        print(
            f"  {name}: {first.active.value:.4f} to {quote(np.mean(values), min(values), max(values), 4)}; "
            f"the middle draw's change is {quote(**middle.model_dump(), places=4)}"
        )
    for kind, counts in outcomes.items():
        print(f"  gate, {kind}:", ", ".join(f"{count} {one}" for one, count in counts.most_common()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base", type=Path)
    parser.add_argument("--data", type=Path, default=Path("data"))
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--labels", type=int, nargs="+", default=[50, 200, 1000, 4000])
    options = parser.parse_args()
    base = load_bundle(options.base)
    first = Detector.from_bundle(base)
    others = [name for name in DATASETS if name != SITE]
    pool, unseen, rehearsal, reference = (
        build_public_set(options.data, first, names, [DEFAULT_FEATURES], test=test).strips[DEFAULT_FEATURES]
        for names in ([SITE], others)
        for test in (False, True)
    )

    def adapted(strips: Strips, seed: int) -> Detector:
        if not strips.is_af.any():
            return first
        return Detector.from_bundle(train_candidate("default", base, strips, seed, rehearsal, reference))

    print(f"{base.card.version} on {len(unseen)} strips, {unseen.is_af.sum()} of them AF")
    for size in options.labels:
        trials, outcomes = [], defaultdict(Counter)
        for seed in range(options.draws):
            rng = np.random.default_rng([size, seed])
            labelled = pool.where(rng.permutation(len(pool)) < size)
            is_held_out = rng.integers(3, size=size) == 0
            training, held_out = labelled.where(~is_held_out), labelled.where(is_held_out)
            candidate = adapted(training, seed)
            trials.append(gate.compare(gate.answer([first, candidate], [unseen, unseen])))
            needs = (training, fewest_to_train("default")), (held_out, gate.FEWEST_TO_JUDGE)
            if any(gate.shortfall(one.is_af, one.patient, fewest) for one, fewest in needs):
                outcomes["adapted"]["too few labels"] += 1
                continue
            shuffled = adapted(replace(training, is_af=rng.permutation(training.is_af)), seed)
            pairs = {"adapted": [first, candidate], "shuffled": [first, shuffled], "back": [candidate, first]}
            for kind, pair in pairs.items():
                outcomes[kind][outcome(pair, held_out, reference)] += 1
        print(f"{size} labels: the base, then the mean (least to most) of {options.draws} draws")
        report(trials, outcomes)


if __name__ == "__main__":
    main()
