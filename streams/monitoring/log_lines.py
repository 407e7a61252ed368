"""One log line for each thing that the service does."""

import logging
import time

from storage.errors import one_line
from storage.store.dead_letters import DeadLetter
from storage.store.products import MAPS
from streams.pipeline import INTAKE
from streams.stages.context import Job, Outcome

log = logging.getLogger("seafront")


class JobLogger:
    """Logs each product that a job made, and each dead letter."""

    def finished(self, job: Job, outcome: Outcome, seconds: float) -> None:
        for warning in outcome.warnings:
            log.warning("%s", one_line(warning), extra={"granule": job.subject, "stage": job.name})
        if outcome.outside:
            log.info("%s: outside the area", one_line(job.subject), extra={"granule": job.subject, "stage": job.name})
        for product in outcome.made:
            details = {
                "granule": product.name,
                "stage": job.name,
                "seconds": round(seconds, 3),
                "latency_s": round(time.time() - job.request.arrived_s, 3),
            }
            summary = ", ".join(product.assets) if product.kind == MAPS else product.facts.summary()
            log.info("%-8s %s: %s (%.1f s)", product.kind.name, product.name, summary, seconds, extra=details)
        for product in outcome.found if job.name == INTAKE.name else ():
            details = {"granule": product.name, "stage": job.name}
            log.info("%-8s %s: done before", product.kind.name, product.name, extra=details)

    def failed(self, letter: DeadLetter) -> None:
        log.error(
            "%s: %s", one_line(letter.subject), letter.cause, extra={"granule": letter.subject, "stage": letter.stage}
        )
