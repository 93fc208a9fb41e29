import hashlib
import io
import re
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from latido.cli import main
from latido.datasets import DATASETS, _download, _fetch, fetch
from latido.errors import LatidoError

SIGNAL = np.random.default_rng(0).bytes(200_000)
MITDB = {"100.hea": b"100 1 360\n", "100.dat": SIGNAL, "100.atr": b"\0\0"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, self.path.rpartition("/")[2]
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if server.ranges else 0
        server.requests.append((name, start))
        fault = server.faults[name].pop(0) if server.faults.get(name) else None
        content = server.files.get(self.path)
        if content is None or isinstance(fault, int) or (start and start >= len(content)):
            self.send_error(fault or (404 if content is None else 416))
            return
        self.send_response(206 if start else 200)
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(content) - 1}/{len(content)}")
        body = content[start:]
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write({None: body, "drop": body[:30_000], "corrupt": body[::-1]}[fault])

    def log_message(self, *_):
        pass


class Mirror(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.requests, self.ranges = {}, {}, [], True

    def publish(self, name, files):
        sums = "".join(f"{sha256(content)} {path}\n" for path, content in files.items())
        for path, content in (files | {"SHA256SUMS.txt": sums.encode()}).items():
            self.files[f"/{DATASETS[name].project}/{path}"] = content

    def starts(self, name):
        return [start for asked, start in self.requests if asked == name]


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "CREDIT.txt"}


@pytest.fixture
def mirror(monkeypatch):
    monkeypatch.setattr(_download, "_FIRST_WAIT_S", 0.001)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Mirror() as server:
        monkeypatch.setenv("LATIDO_DATA_MIRROR", server.url)
        server.publish("mitdb", MITDB | {"100.xws": b"", "x_mitdb/x_108.dat": b"", "../200.dat": b""})
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def get(mirror, tmp_path):
    return lambda dataset=DATASETS["mitdb"], **options: fetch(dataset, tmp_path, mirror=mirror.url, **options)


def test_only_the_needed_files_arrive_with_their_credit_and_progress(get):
    reports = []
    folder = get(progress=lambda *report: reports.append(report))
    assert contents(folder) == MITDB
    assert "Moody and Mark" in (folder / "CREDIT.txt").read_text()
    assert reports[-1][:2] == (1, 1)
    assert reports[-1][2] > len(SIGNAL)


def test_a_second_run_downloads_only_what_was_damaged(get, mirror):
    (get() / "100.atr").write_bytes(b"oops")
    mirror.requests.clear()
    assert contents(get()) == MITDB
    assert mirror.requests == [("100.atr", 0)]


def test_dropped_connections_resume_and_cost_no_retries_while_bytes_arrive(get, mirror):
    mirror.faults["100.dat"] = ["drop"] * 3
    assert contents(get(retries=0)) == MITDB
    assert mirror.starts("100.dat") == [0, 30_000, 60_000, 90_000]


def test_a_failed_run_shows_no_half_record_and_the_next_carries_on(get, mirror, tmp_path):
    mirror.faults["100.dat"] = ["drop", 503, 503]
    with pytest.raises(LatidoError, match=r"503.*Run the command again"):
        get(retries=1)
    assert contents(tmp_path / "mitdb") == {}
    assert contents(get()) == MITDB
    assert mirror.starts("100.dat")[-1] == 30_000


def test_a_server_that_cannot_resume_starts_over_and_is_given_up_in_the_end(get, mirror):
    mirror.ranges = False
    mirror.faults["100.dat"] = ["drop"] * 3
    with pytest.raises(LatidoError, match="connection dropped"):
        get(retries=1)
    assert contents(get()) == MITDB


def test_a_leftover_longer_than_the_file_is_thrown_away(get, tmp_path):
    (tmp_path / ".downloads/mitdb").mkdir(parents=True)
    (tmp_path / ".downloads/mitdb/100.dat.part").write_bytes(bytes(300_000))
    assert contents(get()) == MITDB


@pytest.mark.parametrize("faults", [["corrupt"], [429, 500, 503]])
def test_passing_faults_are_retried(get, mirror, faults):
    mirror.faults["100.dat"] = faults
    assert contents(get()) == MITDB


@pytest.mark.parametrize(("faults", "message"), [(["corrupt"] * 2, "wrong checksum"), ([404], "404")])
def test_lasting_faults_are_named_and_leave_no_file(get, mirror, tmp_path, faults, message):
    mirror.faults["100.dat"] = faults
    with pytest.raises(LatidoError, match=message):
        get()
    assert not (tmp_path / "mitdb/100.dat").exists()


def test_a_sign_in_page_is_not_remembered_as_the_list_of_checksums(get, mirror):
    mirror.files["/mitdb/1.0.0/SHA256SUMS.txt"] = b"<html>Sign in</html>"
    with pytest.raises(LatidoError, match="sign in"):
        get()
    mirror.publish("mitdb", MITDB)
    assert contents(get()) == MITDB


def test_chapman_keeps_only_af_and_never_downloads_the_other_signals(get, mirror):
    headers = {"JS00001": b"#Dx: 59118001,164889003\n", "JS00002": b"#Dx: 426177001\n"}
    files = {f"{name}.hea": text for name, text in headers.items()} | {f"{n}.mat": b"x" for n in headers}
    mirror.publish("chapman_af", {f"WFDBRecords/01/010/{name}": content for name, content in files.items()})
    assert set(contents(get(DATASETS["chapman_af"]))) == {"JS00001.hea", "JS00001.mat"}
    assert not mirror.starts("JS00002.mat")


@pytest.fixture
def cinc(mirror):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in ("training2017/A00001.hea", "training2017/A00001.mat", "../A00002.hea", "/A00003.hea"):
            archive.writestr(name, b"content")
    files = {"training2017.zip": packed.getvalue(), "REFERENCE-v3.csv": b"A00001,N\n"}
    mirror.publish("cinc2017", files)
    return replace(DATASETS["cinc2017"], checksums=tuple((n, sha256(c)) for n, c in files.items()))


def test_an_archive_gives_only_its_expected_members_and_can_repair_them(get, cinc, tmp_path):
    (get(cinc) / "A00001.mat").write_bytes(b"damaged")
    expected = {"A00001.hea": b"content", "A00001.mat": b"content", "REFERENCE-v3.csv": b"A00001,N\n"}
    assert contents(get(cinc)) == expected
    assert not list(tmp_path.rglob("A00002.hea"))


def test_an_archive_that_expands_too_far_is_refused(get, cinc, monkeypatch):
    monkeypatch.setattr(_fetch, "_MAX_UNPACKED_BYTES", 10)
    with pytest.raises(LatidoError, match="does not hold"):
        get(cinc)


FOLDERS = {
    "aftdb": "learning-set/",
    "ludb": "data/",
    "chapman_af": "WFDBRecords/01/010/",
    "cinc2017": "training2017/",
}


@pytest.mark.parametrize("name", DATASETS)
def test_the_catalogue_covers_every_header_and_annotation_in_the_data_folder(data_dir, name):
    files = [path.name for path in (data_dir / name).iterdir() if path.suffix not in (".dat", ".csv", ".txt")]
    assert files
    assert [f for f in files if not re.fullmatch(DATASETS[name].files, FOLDERS.get(name, "") + f)] == []


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["data", *map(str, arguments)])
    return stop.value.code, "".join(capsys.readouterr())


def test_the_command_fetches_and_credits(mirror, tmp_path, capsys):
    status, output = run(capsys, "fetch", "MITDB", "--to", tmp_path)
    assert (status, contents(tmp_path / "mitdb")) == (0, MITDB)
    assert "Moody and Mark 2001. Open Data Commons" in output


def test_the_command_checks_every_name_before_downloading(mirror, tmp_path, capsys):
    status, output = run(capsys, "fetch", "mitdb", "mitbd", "--to", tmp_path)
    assert (status, mirror.requests) == (1, [])
    assert "no set called 'mitbd'" in output


def test_the_command_lists_every_set(capsys):
    status, output = run(capsys, "list")
    assert status == 0
    assert all(name in output for name in DATASETS)


def test_a_mirror_must_be_a_web_address(tmp_path):
    with pytest.raises(LatidoError, match="--mirror must be"):
        fetch(DATASETS["mitdb"], tmp_path, mirror=tmp_path.as_uri())


def test_a_folder_that_cannot_be_made_is_named(mirror, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(LatidoError, match="cannot write in"):
        fetch(DATASETS["mitdb"], tmp_path / "file", mirror=mirror.url)
