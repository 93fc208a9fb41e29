import threading

import numpy as np
from tests.operations.s3 import S3Server
from tests.system.harness import Peer, Site, eventually, header, latido

from latido.messages import Chunk, Close, pack_samples
from latido.simulation import simulate
from latido_services.runtime.aftermath import give_up_holes
from latido_services.runtime.recordings import stream_id

PIECE = 25


def test_a_site_backed_up_in_mid_stream_carries_on_in_a_running_site_on_s3(site, tmp_path):
    signal = np.round(simulate("sinus", 300, seed=1).samples, 3)
    device, recording, sent, done = site.enrol("on the move"), header(), [0], threading.Event()
    recording_id, backup = stream_id(device.device_id, recording.id), tmp_path / "site.tar"

    def chunk(first, count):
        return Chunk(recording=recording, first_sample=first, samples=pack_samples(signal[first:][:count]))

    def stream():
        with Peer.of(device) as peer:
            while not done.wait(0.05) and sent[-1] < 50_000:
                assert peer.send(chunk(sent[-1], PIECE)) == [None]
                sent.append(sent[-1] + PIECE)

    streamer = threading.Thread(target=stream)
    streamer.start()
    acknowledged = eventually(lambda: sent[-1])
    outcome = latido("backup", backup, "--data-dir", site.data_dir)
    done.set()
    streamer.join()
    assert outcome.returncode == 0, outcome.stderr
    assert "already has" in latido("restore", backup, "--data-dir", site.data_dir).stderr

    with S3Server(tmp_path) as s3:
        variables = {"LATIDO_BLOB_URL": s3.url(), "AWS_EC2_METADATA_DISABLED": "true"}
        with Site(tmp_path, "mosquitto+redis", **variables) as new:
            outcome = latido("restore", backup, "--data-dir", new.data_dir, AWS_EC2_METADATA_DISABLED="true")
            assert outcome.returncode == 0, outcome.stderr
            restored = new.samples(recording_id)
            assert acknowledged <= len(restored) <= sent[-1] + PIECE
            np.testing.assert_array_equal(restored, site.samples(recording_id)[: len(restored)])
            assert new.device(device)["name"] == "on the move"

            moved = device.model_copy(update={"port": new.mqtt_port})
            new.await_accounts()
            with Peer.of(moved) as peer:
                ending = chunk(60_000, 15_000), Close(recording=recording, n_samples=75_000)
                assert peer.send(*ending) == [None, None]
            eventually(
                lambda: give_up_holes(new.stores, 0) or new.stores.recordings.get(recording_id).omitted
            )
            assert new.completed(recording_id)["verdict"] == "no_af"
            assert new.stores.recordings.get(recording_id).coverage.still_lost == ((len(restored), 60_000),)
            assert not (new.data_dir / "blobs").exists()
