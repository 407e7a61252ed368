"""Follow a batch: progress bars on a terminal, and a summary at the end."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from seafront.cli.logs import only_problems
from storage.store.catalog import Kind, Product
from storage.store.dead_letters import DeadLetter
from storage.store.outbox import Message
from streams.events.messages import announcements, reference_in
from streams.stages.context import Outcome, Task

_NOUNS: dict[Kind, str] = {
    "masked": "masked L2",
    "fronts": "front products",
    "l3u": "L3U granules",
    "l3s": "nightly L3S",
    "filled": "filled fields",
}


class Tally:
    def __init__(self, inputs: int, stages: Sequence[str], bars: Progress) -> None:
        self.products: dict[tuple[Kind, str], Product] = {}
        self.letters: dict[str, DeadLetter] = {}
        self._new: set[tuple[Kind, str]] = set()
        self._bars, self._done, self._expected = bars, Counter[str](), Counter[str](mask=inputs)
        self._rows: dict[str, TaskID] = {stage: bars.add_task(stage, total=None) for stage in stages}
        self._redraw()

    def finished(self, task: Task, message: Message, outcome: Outcome, seconds: float) -> None:
        self._new |= {(product.kind, product.name) for product in outcome.made}
        for product in (*outcome.made, *outcome.found):
            self.products[product.kind, product.name] = product
            self._expected.update(
                stage for event in announcements(product, str, 0) for stage in reference_in(event).stages
            )
        self._done[task] += 1
        self._redraw()

    def failed(self, letter: DeadLetter) -> None:
        self.letters[letter.id] = letter
        self._done[letter.stage] += 1
        self._redraw()

    def of_kind(self, kind: Kind) -> list[Product]:
        return [product for (its_kind, _), product in sorted(self.products.items()) if its_kind == kind]

    def summary(self) -> str:
        parts = []
        for kind, noun in _NOUNS.items():
            if products := self.of_kind(kind):
                old = sum((kind, product.name) not in self._new for product in products)
                parts.append(f"{len(products)} {noun}" + (f" ({old} done before)" if old else ""))
        return ", ".join([*parts, f"{len(self.letters)} failed"])

    def _redraw(self) -> None:
        for stage, row in self._rows.items():
            self._bars.update(
                row, completed=self._done[stage], total=max(self._done[stage], self._expected[stage]) or None
            )


@contextmanager
def tallying(inputs: int, stages: Sequence[str]) -> Iterator[Tally]:
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    if console.is_terminal:
        only_problems()
    bars = Progress(*columns, console=console, transient=True)
    with bars if console.is_terminal else nullcontext():
        yield Tally(inputs, stages, bars)
