"""The daemon's Prometheus metrics. No label ever holds a topic or a stream's name."""

from collections import Counter
from collections.abc import Iterator, Mapping

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ..pipeline import FAULTS
from ..status import Status
from .recent import Recent
from .standing import count_health

MAX_REASONS = 32  # well above the daemon's fixed set; any further ones are counted as "other"
LATENCY_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


class Metrics(Collector):
    """Reads the daemon's own counts when scraped, so that a reading pays only for the latency histogram."""

    def __init__(self, status: Status, recent: Recent) -> None:
        self._status, self._recent = status, recent
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)
        self.latency = Histogram(
            "ktstream_latency_seconds",
            "From a message's arrival to the publishing of its records.",
            buckets=LATENCY_BUCKETS,
            registry=self.registry,
        )

    def collect(self) -> Iterator[Metric]:
        status = self._status
        yield CounterMetricFamily("ktstream_readings", "Readings filtered.", self._recent.readings)
        yield CounterMetricFamily("ktstream_outliers", "Readings set aside as outliers.", self._recent.outliers)
        yield CounterMetricFamily("ktstream_repeats", "Readings passed over as already learned.", status.repeats)
        yield _by_reason("ktstream_rejected_messages", "Messages that were unusable.", status.rejected)
        yield _by_reason("ktstream_dropped_messages", "Usable messages lost to a limit.", status.dropped)
        yield CounterMetricFamily("ktstream_lost_sessions", "Times the broker forgot its queue.", status.lost_sessions)
        yield GaugeMetricFamily("ktstream_backlog_messages", "Received and not yet published.", status.backlog)
        yield GaugeMetricFamily("ktstream_streams", "Streams known, in memory or in the store.", status.streams)
        yield GaugeMetricFamily("ktstream_silent_streams", "Streams that fell silent.", len(status.unavailable))
        counts, alarms = count_health(status, self._recent)
        by_health = GaugeMetricFamily("ktstream_stream_health", "Streams in each state of health.", labels=["health"])
        for health in ("starting", "ok", *FAULTS):
            by_health.add_metric([health], counts[health])
        yield by_health
        yield GaugeMetricFamily("ktstream_alarms", "Streams whose alarm is on.", alarms)
        reached = status.home_assistant_problem is None
        yield GaugeMetricFamily("ktstream_home_assistant_up", "0 while it is a source and out of reach.", reached)
        yield GaugeMetricFamily("ktstream_broker_up", "1 while connected.", status.broker_problem is None)
        yield GaugeMetricFamily("ktstream_store_up", "1 while the store can be written.", status.store_problem is None)


def _by_reason(name: str, meaning: str, counts: Mapping[str, int]) -> Metric:
    bounded: Counter[str] = Counter()
    for k, (reason, count) in enumerate(list(counts.items())):
        bounded[reason if k < MAX_REASONS else "other"] += count
    family = CounterMetricFamily(name, meaning, labels=["reason"])
    for reason, count in bounded.items():
        family.add_metric([reason], count)
    return family
