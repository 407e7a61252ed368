"""The metrics of the feeds that a service follows. Their labels come from the settings, never from a server."""

import time
from collections.abc import Iterator, Sequence

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from streams.feeds.poller import Follower


class FeedMetrics(Collector):
    """Reads each poller's last state, so a scrape never touches the store."""

    def __init__(self, pollers: Sequence[Follower]) -> None:
        self._pollers = pollers

    def collect(self) -> Iterator[Metric]:
        def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"seafront_feed_{name}", meaning, labels=["feed", *labels])

        files = gauge("files", "Files of the days remembered: taken, outside, failed or waiting.", "outcome")
        last_poll = gauge("last_poll_timestamp_seconds", "When the feed was last listed.")
        last_file = gauge("last_file_timestamp_seconds", "When it last had a new file, or was first followed.")
        failing = gauge("failing", "1 if its last listing failed, or a file of it cannot be fetched.")
        silent = gauge("silent", "1 if it has had nothing new for longer than it should.")
        for state in filter(None, (poller.state for poller in self._pollers)):
            for outcome, count in state.files.items():
                files.add_metric([state.name, outcome], count)
            last_poll.add_metric([state.name], state.last_poll_s or 0)
            last_file.add_metric([state.name], state.quiet_since_s)
            failing.add_metric([state.name], state.problem is not None)
            silent.add_metric([state.name], state.is_silent(time.time()))
        yield from (files, last_poll, last_file, failing, silent)
