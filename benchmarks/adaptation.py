"""What a site's labels gain, with cinc2017 as the site and a base model that never saw it.

Labels are drawn from cinc2017's training part, and go through the site's own split, training and gate.
The figures are the verdicts of `analyze` on its test part.
"""

import argparse
from pathlib import Path

import numpy as np

from latido.adaptation import gate
from latido.adaptation.choices import fewest_to_train
from latido.adaptation.strips import UNREADABLE
from latido.adaptation.training import train_candidate
from latido.af import Detector
from latido.af.feature_sets import DEFAULT_FEATURES
from latido.analysis import analyze
from latido.evaluation.bench import sharing_front_ends
from latido.evaluation.metrics import quote
from latido.models import load_bundle
from latido.recording import Recording
from latido.training.public_features import DATASETS, build_public_set, public_strips

SITE = "cinc2017"
SCORES = ("f1", "sensitivity", "specificity", "caught", "cleared", "brier")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base", type=Path)
    parser.add_argument("--data", type=Path, default=Path("data"))
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--labels", type=int, nargs="+", default=[50, 200, 1000])
    options = parser.parse_args()
    base = load_bundle(options.base)
    first = Detector.from_bundle(base)
    others = [name for name in DATASETS if name != SITE]
    pool, rehearsal, reference = (
        build_public_set(options.data, first, names, [DEFAULT_FEATURES], test=test).strips[DEFAULT_FEATURES]
        for names, test in (([SITE], False), (others, False), (others, True))
    )
    heads, outcomes = {}, {size: [] for size in options.labels}
    for size in options.labels:
        for seed in range(options.draws):
            rng = np.random.default_rng([size, seed])
            labelled = pool.where(rng.permutation(len(pool)) < size)
            is_held_out = rng.integers(3, size=size) == 0
            training, held_out = labelled.where(~is_held_out), labelled.where(is_held_out)
            head = first.head
            if training.is_af.any():
                head = Detector.from_bundle(train_candidate("default", base, training, seed, rehearsal)).head
            heads[size, seed] = candidate = Detector(base.card, first.front_end, head)
            if gate.shortfall(training.is_af, training.patient, fewest_to_train("default")) or gate.shortfall(
                held_out.is_af, held_out.patient, gate.FEWEST_TO_JUDGE
            ):
                outcomes[size].append("too few labels")
                continue
            trials = [
                gate.compare(gate.answer([first, candidate], [one, one])) for one in (held_out, reference)
            ]
            outcomes[size].append("+".join(gate.broken_rules(*trials)) or "passed")

    is_af, patients, said = [], [], []
    for strip in public_strips(options.data, SITE, test=True):
        recording, detectors = Recording.from_array(strip.samples, strip.fs), [first, *heads.values()]
        findings = [analyze(recording, detector=one).findings for one in sharing_front_ends(detectors)]
        said.append([UNREADABLE if one.af_probability is None else one.af_probability for one in findings])
        is_af.append(strip.is_af)
        patients.append(strip.patient)
    before, *after = np.transpose(said)
    trials = {
        key: gate.compare(gate.Answers(np.array(is_af), np.array(patients), before, answers))
        for key, answers in zip(heads, after, strict=True)
    }
    print(f"{base.card.version} on {len(is_af)} strips, {sum(is_af)} of them AF")
    for name in SCORES:
        print(f"  {name}: {quote(**trials[options.labels[0], 0].scores[name].active.model_dump(), places=4)}")
    for size in options.labels:
        print(f"{size} labels, mean (least to most) of {options.draws} draws")
        for name in SCORES:
            values = [trials[size, seed].scores[name].candidate.value for seed in range(options.draws)]
            middle = trials[size, int(np.argsort(values)[(len(values) - 1) // 2])].scores[name].change
            print(
                f"  {name}: {quote(np.mean(values), min(values), max(values), 4)}; "
                f"the middle draw's change is {quote(**middle.model_dump(), places=4)}"
            )
        print(
            "  gate:", ", ".join(f"{outcomes[size].count(one)} {one}" for one in sorted(set(outcomes[size])))
        )


if __name__ == "__main__":
    main()
