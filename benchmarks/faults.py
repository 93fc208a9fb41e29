"""The long run of the faults that the tests cause briefly: each service by itself, for longer, in rounds.

python -m benchmarks.faults [--seed N] [--rounds N] [--embedded]
"""

import argparse
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.system import faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--embedded", action="store_true", help="amqtt and Valkey")
    arguments = parser.parse_args()
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        caused = faults.run(
            Path(folder),
            "embedded" if arguments.embedded else "mosquitto+redis",
            seed=arguments.seed,
            duration_s=1800,
            speed=10,
            hold_s=15,
            rounds=arguments.rounds,
            one_by_one=True,
        )
    for name, times in Counter(caused).items():
        print(f"{times} x {name}")
    print(
        f"Every sample, event, label and result was as if undisturbed, after {time.monotonic() - began:.0f} s"
    )


if __name__ == "__main__":
    main()
