"""Fuzzes Latido's own parsers, guided by coverage: python -m tests.fuzz.parsers [SECONDS_EACH [PARSER...]]

A parser fails if it raises anything but `LatidoError`, takes 20 s over one input, or needs 2 GB.
The input that did it is left in build/fuzz/.
"""

import io
import json
import re
import subprocess
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

KINDS = ("pdf", "atc", "edf", "ishne", "muse", "aecg", "xlsx", "zip", "samples", "intervals", "annotations")
PARSERS = (*KINDS, "header", "message", "packed", "page", "transfer", "cohort", "labels", "bundle", "backup")
FOUND = Path("build/fuzz")


def file_reader(kind, file):
    from tests.formats import files
    from tests.formats.test_any_file import ECG, HEADER, WHOLE

    from latido.formats import read_file
    from latido.recording import Recording

    file.with_name("rec.dat").write_bytes(files.counts(ECG).tobytes())

    def parse(content):
        file.write_bytes(content)
        if isinstance(result := read_file(file, 250), Recording):
            result.read(0, 0, 5000)

    return parse, [WHOLE.get(kind, HEADER)]


def examples_of_messages():
    manual = (Path(__file__).parents[2] / "docs/messages.md").read_text()
    return [
        json.dumps(json.loads(one)).encode() for one in re.findall(r"```json\n(.*?)```", manual, re.DOTALL)
    ]


def message(_file):
    from latido.errors import LatidoError
    from latido.messages import Enrolment, topics

    def parse(content):
        for kind in (*topics.FROM_DEVICE, *topics.TO_DEVICE, Enrolment):
            with suppress(LatidoError):
                kind.decode(content).encode()

    return parse, examples_of_messages()


def packed(_file):
    from latido.beats import Beats
    from latido.messages import pack_samples, unpack_samples
    from latido.messages.beats import pack_beats, unpack_beats

    def parse(content):
        return unpack_beats(content[1:]) if content[:1] == b"b" else unpack_samples(content[1:], 16_384)

    return parse, [
        b"s" + pack_samples([0.1, 0.2, 0.5]),
        b"s" + pack_samples([1 / 3]),
        b"b" + pack_beats(Beats.at([1.0, 2.0])),
    ]


def page(_file):
    from latido_services.runtime.pieces import pack_piece, unpack_page

    seed = pack_piece(0, [0.1, 0.2]) + pack_piece(2, [1 / 3])
    return lambda content: unpack_page(content, 16_384, [(0, 3)]), [seed]


def transfer(_file):
    from latido.messages.transfer import pack_transfer, read_transfer

    seed = pack_transfer("a" * 12, [("up/signal", one) for one in examples_of_messages()[:3]])
    return lambda content: list(read_transfer(io.BytesIO(content))[1]), [seed]


def cohort(file):
    from latido.surgery.table import read_table

    def parse(content):
        file.write_bytes(content)
        read_table(file, "cox-maze")

    return parse, [b"patient;ecg;age;weight;outcome\nA1;a.hea;61;70,5;SR\nA2;b.hea;;80;AF\n"]


def labels(file):
    from latido.study.label_table import read_label_table

    def parse(content):
        file.write_bytes(content)
        read_label_table(file)

    return parse, [b"archivo;ritmo;paciente\na.hea;FA;1\nb.hea;normal;2\n"]


def bundle(_file):
    from latido.models import Bundle, load_bundle

    return Bundle.from_archive, [Bundle.of(load_bundle().card, {"head.onnx": b"graph"}).to_archive()]


def backup(_file):
    from latido_services.operations import archive

    manifest = archive.Manifest(made_at="2026-03-01T10:00:00Z", made_by="1", redis_schema=1)
    writer = archive.Writer(seed := io.BytesIO(), manifest)
    writer.add("blobs/a", b"content")
    writer.finish()
    return lambda content: list(archive.read(io.BytesIO(content))[1]), [seed.getvalue()]


def fuzz_one(name, seconds):
    import atheris

    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        file, corpus = Path(folder, "input"), Path(folder, "corpus")
        with atheris.instrument_imports(include=["latido", "latido_services"]):
            from latido.errors import LatidoError

            parse, seeds = file_reader(name, file) if name in (*KINDS, "header") else globals()[name](file)
            corpus.mkdir()
            for number, seed in enumerate(seeds):
                parse(seed)
                (corpus / str(number)).write_bytes(seed)

        def attempt(content):
            with suppress(LatidoError):
                parse(content)

        limits = [f"-max_total_time={seconds}", "-timeout=20", "-rss_limit_mb=2048", "-seed=1"]
        atheris.Setup(["fuzz", str(corpus), f"-artifact_prefix={FOUND}/{name}-", *limits], attempt)
        atheris.Fuzz()


def main(seconds=30, *names):
    FOUND.mkdir(parents=True, exist_ok=True)
    failed = False
    for name in names or PARSERS:
        program = f"from tests.fuzz.parsers import fuzz_one; fuzz_one({name!r}, {int(seconds)})"
        run = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=int(seconds) + 300)
        output = (run.stdout + run.stderr).decode(errors="replace")
        print(
            f"{name}: {output[-3000:] if run.returncode else re.findall('Done .*', output)[-1]}", flush=True
        )
        failed |= bool(run.returncode)
    return failed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
