"""One log line for each thing that the service does."""

import logging
import time
from collections.abc import Mapping
from typing import Any

from storage.errors import one_line
from storage.store.catalog import Product
from storage.store.dead_letters import DeadLetter
from storage.store.outbox import Message
from streams.stages.context import Outcome, Task

log = logging.getLogger("seafront")


class Reporter:
    def finished(self, task: Task, message: Message, outcome: Outcome, seconds: float) -> None:
        for product in outcome.made:
            latency_s = time.time() - message.arrived_s
            details = {
                "granule": product.name,
                "stage": task,
                "seconds": round(seconds, 3),
                "latency_s": round(latency_s, 3),
            }
            log.info("%-8s %s: %s (%.1f s)", product.kind, product.name, summary(product), seconds, extra=details)
        for product in outcome.found if task == "mask" else ():
            log.info("%-8s %s: done before", product.kind, product.name, extra={"granule": product.name, "stage": task})

    def failed(self, letter: DeadLetter) -> None:
        log.error(
            "%s: %s", one_line(letter.subject), letter.cause, extra={"granule": letter.subject, "stage": letter.stage}
        )


def summary(product: Product) -> str:
    facts = product.facts
    match product.kind:
        case "masked":
            return restoral_summary(facts)
        case "unmasked":
            return "needs no mask"
        case "fronts":
            unfilled = "" if facts.get("fill", "done") == "done" else f"; fill {facts['fill']}"
            return fronts_summary(facts["diagnostics"]) + unfilled
        case "filled":
            return fill_summary(facts)
        case "l3u":
            too_late = "".join(f"; too late for the night of {night}" for night in facts["too_late_for"])
            return cells_summary(facts["cells"]) + too_late
        case "l3s-tile" | "l3s":
            made_from = f"from {len(facts['granules'])} granule(s){verdicts_summary(facts)}"
            return f"{facts['state']}, {cells_summary(facts['cells'])} {made_from}"
        case "maps":
            return ", ".join(product.assets)


def restoral_summary(facts: Mapping[str, Any]) -> str:
    clear, restored = (sum(counts[name] for counts in facts["pixels"].values()) for name in ("clear", "restored"))
    result = f"{restored:,} restored" if facts["restoral"] == "done" else f"restoral {facts['restoral']}"
    own_mask = f" by our own mask (reference: {facts['reference']})" if facts["first_mask"] == "seafront" else ""
    vetoed = f", {facts['vetoed']:,} vetoed" if facts.get("vetoed") else ""
    scored = f"; confidence {facts['confidence']}" if "confidence" in facts else ""
    return f"{clear:,} pixels clear{own_mask}, {result}{vetoed}{verdicts_summary(facts)}{scored}"


def verdicts_summary(facts: Mapping[str, Any]) -> str:
    """A clause for each kind of evidence that judged any restoral."""
    return "".join(
        f"; {evidence.replace('_', ' ')} confirmed {counts['confirmed']:,} and refuted {counts['refuted']:,}"
        for evidence, counts in facts.get("restorals", {}).items()
        if any(counts.values())
    )


def fronts_summary(diagnostics: Mapping[str, float]) -> str:
    if not diagnostics["valid_pixels"]:
        return "empty: no stretch of clear water is wide enough for a gradient"
    inferred = f", {diagnostics['inferred_lines']:,} of them inferred" if "inferred_lines" in diagnostics else ""
    return f"{diagnostics['front_lines']:,} front line(s) in {diagnostics['valid_pixels']:,} pixels{inferred}"


def fill_summary(facts: Mapping[str, Any]) -> str:
    filled = f"{facts['filled_cells']:,} filled from {facts['catalog_days']} days"
    return f"{facts['observed_cells']:,} cells observed, {filled}, to about {facts['expected_error_k']:.2f} K"


def cells_summary(cells: int) -> str:
    return f"{cells:,} cells" if cells else "empty: no clear SST"
