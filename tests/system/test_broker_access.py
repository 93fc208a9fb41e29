import secrets
import socket
import threading
from pathlib import Path

from tests.system.harness import DEADLINE_S, Peer, eventually, header

from latido.messages import Close, Offline, Receipt, Status
from latido.messages.topics import topic_of
from latido_services.runtime.database import Lease

STATUS = Status(model_version="honest", backlog=0, reading=None)
FLOOD = Close(recording=header(), n_samples=0)


def services_peer(site):
    return Peer(site.mqtt_port, site.settings.mqtt_username, site.settings.services_password)


def heard_until(peer, last_topic):
    topics = []
    while last_topic not in topics:
        topics.append(peer.heard.get(timeout=DEADLINE_S)[0])
    return topics


def test_the_site_runs_the_pair_that_was_asked_for(site):
    programs = {Path(child.exe()).name for child in site.children}
    assert ("mosquitto" in programs) == ("valkey-server" not in programs) == (site.pair != "embedded")


def test_only_the_right_password_connects(site):
    one, other = site.enrol(), site.enrol()
    for username, password, admitted in [
        (one.device_id, one.password, True),
        (one.device_id, other.password, False),
        (one.device_id, None, False),
        (site.settings.mqtt_username, one.password, False),
        (None, None, False),
    ]:
        with Peer(site.mqtt_port, username, password) as peer:
            assert peer.admitted == admitted


def test_a_device_writes_only_to_its_own_topics(site):
    one, other = site.enrol(), site.enrol()
    forbidden = [topic_of(Status, other.device_id), topic_of(Receipt, other.device_id), "latido/site/forged"]
    with services_peer(site) as watcher, Peer.of(one) as peer:
        watcher.subscribe("latido/#")
        with Peer.of(one, will_topic=topic_of(Offline, other.device_id)) as testator:
            if testator.admitted:
                testator.client.socket().shutdown(socket.SHUT_RDWR)
        for topic in [*forbidden, topic_of(Status, one.device_id)]:
            peer.publish(topic, STATUS.encode())
        heard = heard_until(watcher, topic_of(Receipt, one.device_id))
    assert not [topic for topic in heard if other.device_id in topic or topic in forbidden]
    assert site.device(other)["seen_at"] is None


def test_a_device_reads_only_its_own_topics(site):
    one, other = site.enrol(), site.enrol()
    retained = f"latido/devices/{other.device_id}/down/retained"
    with services_peer(site) as services, Peer.of(other) as neighbour:
        neighbour.subscribe(retained)
        services.publish(retained, b"private", retain=True)
        heard_until(neighbour, retained)
        with Peer.of(one) as peer:
            for topic in ["#", "latido/#", "latido/devices/+/down/#", f"latido/devices/{other.device_id}/#"]:
                peer.subscribe(topic)
            neighbour.send(STATUS)
            marker = topic_of(Receipt, one.device_id)
            services.publish(marker, b"last")
            assert heard_until(peer, marker) == [marker]
        services.publish(retained, b"", retain=True)


def test_a_revoked_device_is_shut_out_and_its_agent_says_so(site, capfd):
    device = site.enrol()
    assert site.api.delete(f"/devices/{device.device_id}").status_code == 204
    site.await_accounts()
    with Peer.of(device) as peer:
        assert not peer.admitted
    assert site.start_agent(device, "--drain").wait(DEADLINE_S) == 1
    assert "it was revoked or is for another site" in capfd.readouterr().err


def test_a_huge_packet_drops_its_sender_and_no_one_else(site):
    one, other = site.enrol(), site.enrol()
    with Peer.of(one) as peer, Peer.of(other) as neighbour:
        dropped = threading.Event()
        peer.client.on_disconnect = lambda *_: dropped.set()
        peer.client.publish(topic_of(Status, one.device_id), bytes(2_000_000))
        eventually(dropped.is_set)
        assert neighbour.send(STATUS) == [None]


def test_revoking_a_device_ends_its_connection(site):
    device = site.enrol()
    with Peer.of(device) as peer:
        site.api.delete(f"/devices/{device.device_id}").raise_for_status()
        eventually(lambda: not peer.client.is_connected())


def test_a_flooding_device_is_shut_out_for_a_while_and_the_others_are_served(site):
    flooder, other = site.enrol(), site.enrol()
    accounts, topic = site.stores.devices.accounts, topic_of(Status, flooder.device_id)
    with Peer.of(flooder) as peer, Peer.of(other) as neighbour:
        with Lease(site.stores.redis, f"ingest:{flooder.device_id}-{FLOOD.recording.id}") as lease:
            for _ in range(200):  # The lease makes each of its turns slow, as a slow disk would.
                if flooder.device_id in accounts.suspended():
                    break
                lease.renew()
                for _ in range(25):
                    peer.client.publish(topic_of(Close, flooder.device_id), FLOOD.encode())
                    peer.client.publish(topic, secrets.token_bytes(200_000))
                assert neighbour.send(STATUS) == [None]
        eventually(lambda: not peer.client.is_connected())
    assert eventually(lambda: "shut out for 60 s" in site.api.get("/set-aside").text)
    site.stores.redis.zadd("accounts:suspended", {flooder.device_id: 0})

    def is_admitted():
        with Peer.of(flooder) as again:
            return again.admitted

    eventually(is_admitted)
