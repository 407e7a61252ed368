"""Follow a batch: progress bars on a terminal, and a summary at the end."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import TypeVar, cast

from rich.console import Console, RenderableType
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from seafront.cli.downloads import download_bars
from seafront.cli.logs import log_only_problems
from storage.store.catalog import AnyProduct, Product
from storage.store.dead_letters import DeadLetter
from storage.store.facts import Facts
from storage.store.products import PRODUCTS, ProductKind
from streams.events.announcements import announcement_in
from streams.events.messages import product_messages
from streams.pipeline import INTAKE, Stage, stages_for
from streams.stages.context import Job, Outcome

F = TypeVar("F", bound=Facts)


class Tally:
    """Counts what a batch has made and what has failed, and moves its progress bars."""

    def __init__(self, inputs: int, stages: Sequence[Stage], bars: Progress) -> None:
        self.products: dict[tuple[str, str], AnyProduct] = {}
        self.letters: dict[str, DeadLetter] = {}
        self._new: set[tuple[str, str]] = set()
        self._outside: set[str] = set()
        self._bars, self._done, self._expected = bars, Counter[str](), Counter({INTAKE.name: inputs})
        self._rows: dict[str, TaskID] = {stage.name: bars.add_task(stage.name, total=None) for stage in stages}
        self._redraw()

    def finished(self, job: Job, outcome: Outcome, seconds: float) -> None:
        self._new |= {(product.kind.name, product.name) for product in outcome.made}
        for product in (*outcome.made, *outcome.found):
            self.products[product.kind.name, product.name] = product
            self._expected.update(
                stage.name
                for event in product_messages(product, str, 0)
                for stage in stages_for(announcement_in(event))
            )
        if outcome.outside:
            self._outside.add(job.subject)
        self._done[job.name] += 1
        self._redraw()

    def failed(self, letter: DeadLetter) -> None:
        self.letters[letter.id] = letter
        self._done[letter.stage] += 1
        self._redraw()

    def of_kind(self, kind: ProductKind[F]) -> list[Product[F]]:
        return [cast(Product[F], product) for _, product in sorted(self.products.items()) if product.kind == kind]

    def summary(self) -> str:
        parts = []
        for kind in PRODUCTS.values():
            if kind.noun and (products := self.of_kind(kind)):
                old = sum((kind.name, product.name) not in self._new for product in products)
                parts.append(f"{len(products)} {kind.noun}" + (f" ({old} done before)" if old else ""))
        parts += [f"{len(self._outside)} outside the area"] if self._outside else []
        return ", ".join([*parts, f"{len(self.letters)} failed"])

    def _redraw(self) -> None:
        for stage, row in self._rows.items():
            self._bars.update(
                row, completed=self._done[stage], total=max(self._done[stage], self._expected[stage]) or None
            )


class _Bars(Progress):
    """The stages' bars, and beneath them those of the downloads."""

    def get_renderables(self) -> Iterable[RenderableType]:
        yield from super().get_renderables()
        yield download_bars()


@contextmanager
def tallying(inputs: int, stages: Sequence[Stage]) -> Iterator[Tally]:
    """Follow a batch, with progress bars if there is a terminal."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    if console.is_terminal:
        log_only_problems()
    bars = _Bars(*columns, console=console, transient=True)
    with bars if console.is_terminal else nullcontext():
        yield Tally(inputs, stages, bars)
