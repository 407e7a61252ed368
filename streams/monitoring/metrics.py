"""Every metric, declared in one place.

Jobs return their figures and the service counts them, so the numbers are right however many job
processes there are. Every label takes its values from a fixed list, never from a file or an event.
"""

import time

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from processors.evidence import VERDICTS, Evidence, RestoralCounts
from processors.instruments import listed_platform
from storage.store.catalog import AnyProduct
from storage.store.commands import Command
from storage.store.dead_letters import DeadLetter
from storage.store.facts import DerivedFacts, FrontsFacts, GranuleFacts, L3sFacts, L3uFacts, MaskedFacts
from storage.store.products import FILLED, L3S, PRODUCTS
from streams.pipeline import JOB_NAMES
from streams.stages.context import Job, Outcome

_LATENCY_S = (0.25, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 900, 3600)
_AGE_S = (60, 300, 600, 1200, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 604800)
_PASSES = (1, 2, 3, 5, 8, 13, 21, 50, 100, 300)


class Metrics:
    """The service's Prometheus registry, kept current as jobs end."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"seafront_{name}", meaning, labels, registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"seafront_{name}", meaning, labels, registry=registry)

        def histogram(name: str, meaning: str, buckets: tuple[float, ...], *labels: str) -> Histogram:
            return Histogram(f"seafront_{name}", meaning, labels, buckets=buckets, registry=registry)

        self.latency = histogram(
            "product_latency_seconds", "From a granule's arrival to a product's publication.", _LATENCY_S, "product"
        )
        self.age = histogram("data_age_seconds", "From the end of the observation to publication.", _AGE_S, "product")
        self.duration = histogram(
            "stage_duration_seconds", "Time taken by one job that made a product.", _LATENCY_S, "stage"
        )
        self.granules = counter(
            "granules", "Jobs by stage and outcome: done, duplicate, outside or failed.", "stage", "outcome"
        )
        self.spt_pixels = counter(
            "spt_pixels",
            "Ocean pixels, those clear by the first mask, and those restored.",
            "platform",
            "daynight",
            "class",
        )
        self.restorals = counter(
            "restorals",
            "Restorals confirmed or refuted: pixels in granules, and cells of looks in filed composites.",
            "evidence",
            "verdict",
        )
        self.impossible = counter(
            "restoral_impossible", "Granules on which the SST Pattern Test could not run.", "platform"
        )
        self.scored = counter("scored_granules", "Confidence scores: done, partial or impossible.", "outcome")
        self.snra_passes = histogram("snra_iterations", "Passes until stripe reduction settled.", _PASSES, "field")
        self.snra_modified = gauge("snra_modified_ratio", "RELIMP of the last destriped granule.", "platform", "field")
        self.stripe_noise = gauge(
            "snra_stripe_noise", "Five-row stripe estimate of the last destriped SST granule, K/km.", "platform", "when"
        )
        self.l3s_cells = gauge("l3s_covered_cells", "Cells with SST in the composite last filed.")
        self.l3s_looks = counter(
            "l3s_looks", "Looks at a cell that were merged or screened out, in filed composites.", "outcome"
        )
        self.late = counter(
            "late_granules", "Granules that came after their night had closed: revised or dropped.", "outcome"
        )
        self.fills = counter("fills", "Nights of a region: done, or impossible for lack of history.", "outcome")
        self.last_granule = gauge(
            "last_granule_timestamp_seconds", "Observation time of the latest granule.", "platform"
        )
        self.last_arrival = gauge("last_arrival_timestamp_seconds", "When a granule last came, or the service started.")
        self.dead_letters = counter("dead_letters", "Dead letters written.", "stage")
        self.dead_letters_waiting = gauge("dead_letters_waiting", "Dead letters in the store.")
        self.chore_failures = counter("chore_failures", "Times that a chore, such as expiry, failed.", "chore")
        self.open_windows = gauge("open_windows", "Night windows that are not yet final.")
        self.overdue = gauge("night_overdue_seconds", "How long the oldest due window has waited to close.")
        self.stalled = gauge("stalled_seconds", "How long work has waited with none of its kind finishing.", "stage")
        self.damaged = gauge("damaged_files", "Files of the store that were set aside as damaged.")
        self.incomplete = gauge("incomplete_nights", "Filed nights that lack a tile or a granule which was lost.")
        self.pending = gauge("pending_messages", "Announced work that is not finished.", "stage")
        self.lag = gauge("consumer_lag_messages", "Records that a stage's group has not committed.", "stage")
        self.store_size = gauge("store_size_bytes", "Size of the store, by top folder.", "folder")

        self.last_arrival.set_to_current_time()
        # Present from the start, so that the first of each counts as an increase.
        for name in JOB_NAMES:
            self.dead_letters.labels(name)
        for kind in PRODUCTS:
            self.latency.labels(kind)
        for outcome in ("revised", "dropped"):
            self.late.labels(outcome)
        for outcome in ("merged", "screened"):
            self.l3s_looks.labels(outcome)
        for evidence in Evidence:
            for verdict in VERDICTS:
                self.restorals.labels(evidence.label, verdict)
        self._latest: dict[str, float] = {}

    def finished(self, job: Job, outcome: Outcome, seconds: float) -> None:
        if outcome.made:
            self.duration.labels(job.name).observe(seconds)
        if outcome.outside:
            self.granules.labels(job.name, "outside").inc()
            self.last_arrival.set_to_current_time()
        if outcome.made or outcome.found:
            self.granules.labels(job.name, "done" if outcome.made else "duplicate").inc()
        for product in outcome.made:
            if not _waited_for_the_clock(job, product):
                self.latency.labels(product.kind.name).observe(time.time() - job.request.arrived_s)
            self.age.labels(product.kind.name).observe(max(0, time.time() - product.end.timestamp()))
            self._count(product)

    def failed(self, letter: DeadLetter) -> None:
        self.granules.labels(letter.stage, "failed").inc()
        self.dead_letters.labels(letter.stage).inc()

    def _count(self, product: AnyProduct) -> None:
        platform = listed_platform(product.platform or "")
        if isinstance(product.facts, GranuleFacts):
            self.last_arrival.set_to_current_time()
            self._latest[platform] = max(self._latest.get(platform, 0), min(product.end.timestamp(), time.time()))
            self.last_granule.labels(platform).set(self._latest[platform])
        match product.facts:
            case MaskedFacts() as masked:
                self._count_masked(masked, platform)
            case FrontsFacts() as fronts:
                self._count_fronts(fronts, platform)
            case L3uFacts() as l3u:
                self.late.labels("revised").inc(bool(l3u.revises))
                self.late.labels("dropped").inc(bool(l3u.too_late_for))
            case L3sFacts() as night:
                self._count_night(night)

    def _count_masked(self, facts: MaskedFacts, platform: str) -> None:
        self._count_verdicts(facts.restorals)
        self.impossible.labels(platform).inc(not facts.restoral.is_done)
        if facts.confidence:
            self.scored.labels(facts.confidence.result).inc()
        for daynight, counts in facts.pixels.items():
            for name, count in counts:
                self.spt_pixels.labels(platform, daynight, name).inc(count)

    def _count_fronts(self, facts: FrontsFacts, platform: str) -> None:
        figures = facts.diagnostics
        if figures["snra_magnitude_iterations"]:
            for field in ("magnitude", "direction"):
                self.snra_passes.labels(field).observe(figures[f"snra_{field}_iterations"])
                self.snra_modified.labels(platform, field).set(figures[f"snra_{field}_relimp"])
            for when in ("before", "after") if facts.quantity == "sst" else ():
                self.stripe_noise.labels(platform, when).set(figures[f"stripe_mae_5_{when}"])
        elif facts.fill:
            self.fills.labels(facts.fill.result).inc()

    def _count_night(self, facts: L3sFacts) -> None:
        self.l3s_cells.set(facts.cells)
        # A night may be revised, so only its first filing counts.
        if facts.state == "final":
            self._count_verdicts(facts.restorals)
            self.l3s_looks.labels("merged").inc(facts.looks_merged)
            self.l3s_looks.labels("screened").inc(facts.looks_screened)

    def _count_verdicts(self, restorals: RestoralCounts | None) -> None:
        for evidence, verdicts in (restorals or {}).items():
            for verdict, count in verdicts.items():
                self.restorals.labels(evidence, verdict).inc(count)


def _waited_for_the_clock(job: Job, product: AnyProduct) -> bool:
    """Whether a product had to wait for its night to end, so that the time since an arrival is no latency."""
    of_a_night = isinstance(product.facts, DerivedFacts) and product.facts.made_from in (L3S.name, FILLED.name)
    return of_a_night or isinstance(job.request, Command)
