"""The site's state in Prometheus's format. It comes from Redis, so any replica gives the same answer."""

from collections.abc import Iterator

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector, CollectorRegistry

from latido_services.dashboard.status.survey import SiteState


def exposition(state: SiteState) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Snapshot(state))
    return generate_latest(registry)


class _Snapshot(Collector):
    def __init__(self, state: SiteState) -> None:
        self._state = state

    def collect(self) -> Iterator[Metric]:
        state = self._state
        yield GaugeMetricFamily("latido_devices", "Enrolled and not revoked", state.devices)
        yield GaugeMetricFamily("latido_devices_online", "Heard from lately", state.devices_online)
        yield GaugeMetricFamily("latido_recordings", "Stored recordings", state.recordings)
        yield CounterMetricFamily("latido_set_aside", "Messages that were refused", state.set_aside)
        yield GaugeMetricFamily("latido_redis_bytes", "Redis's memory", state.redis_bytes)
        if state.redis_limit_bytes:
            yield GaugeMetricFamily("latido_redis_limit_bytes", "Its maxmemory", state.redis_limit_bytes)
        if state.disk_free_bytes is not None:
            yield GaugeMetricFamily("latido_disk_free_bytes", "Room for waveforms", state.disk_free_bytes)
        yield from self._services()
        yield from self._replicas()

    def _services(self) -> Iterator[Metric]:
        replicas = GaugeMetricFamily("latido_service_replicas", "Connected replicas", labels=["service"])
        waiting = GaugeMetricFamily("latido_service_waiting", "Work not yet done", labels=["service"])
        lag = GaugeMetricFamily("latido_service_lag_seconds", "Age of the oldest of it", labels=["service"])
        for service in self._state.services:
            replicas.add_metric([service.name], len(service.replicas))
            waiting.add_metric([service.name], service.waiting)
            lag.add_metric([service.name], service.lag_s)
        yield from (replicas, waiting, lag)

    def _replicas(self) -> Iterator[Metric]:
        labels = ["service", "replica"]
        cpu = CounterMetricFamily("latido_cpu_seconds", "A replica's processor time", labels=labels)
        memory = GaugeMetricFamily("latido_peak_memory_bytes", "Its largest resident size", labels=labels)
        work = CounterMetricFamily("latido_work", "What it has done", labels=[*labels, "kind"])
        for service in self._state.services:
            for replica in service.replicas:
                names = [service.name, f"{replica.host}:{replica.process}"]
                cpu.add_metric(names, replica.cpu_s)
                memory.add_metric(names, replica.peak_memory_mb * 2**20)
                for kind, count in replica.counts.items():
                    work.add_metric([*names, kind], count)
        yield from (cpu, memory, work)
