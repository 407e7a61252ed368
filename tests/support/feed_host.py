"""A service that follows one feed, in this process, and whose clock a test can set."""

import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from storage.store.feed_states import feed_reports
from storage.store.outbox import Outbox
from streams.events.arrivals import arrivals_in
from streams.feeds.batch import FeedBatch
from streams.feeds.configured import granule_feeds, with_feeds
from streams.feeds.poller import Poller
from streams.pipeline import INTAKE
from tests.support.pipeline import Pipeline

HOUR, DAY = 3600, 86400
TEMPLATE = "/sst/{year}/{doy}/"


def folder(days=0):
    return f"/sst/{datetime.now(UTC) + timedelta(days=days):%Y/%j}/"


class Host(Pipeline):
    """A service that has just started."""

    def __init__(self, store, feed, overrides=None, stages=("mask",)):
        super().__init__(store, {"feeds": [feed], **(overrides or {})}, stages=stages)
        self.context = replace(self.context, roots=with_feeds(self.context.roots, self.settings))
        [self.source] = granule_feeds(self.settings)
        self.poller = Poller(self.source, self.volume, self.settings)

    def take(self, arrivals, close=None):
        """Process some arrivals, and return the names of their files."""
        for message in arrivals:
            Outbox(self.volume).add(INTAKE.name, message)
        self.feed(close=close)
        return [arrivals_in(message)[0].uri.rpartition("/")[2] for message in arrivals]

    def poll(self, later_s=0, close=None):
        names = self.take(self.poller.poll(time.time() + later_s), close)
        while self.poller.is_busy:
            names += self.take(self.poller.advance(time.time() + later_s), close)
        return names

    def run(self, first=None, last=None):
        """As `seafront run`: the names announced, the feed's line, and whether all went well."""
        batch, names = FeedBatch(self.source, self.volume, self.settings, first, last), []
        while batch.is_busy:
            names += self.take(batch.advance(time.time()))
        return names, *batch.finish()

    @property
    def report(self):
        [report] = feed_reports(self.volume)
        return report
