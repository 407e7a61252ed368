"""The page docs/accuracy.md, on which each validation publishes its own sections. Run alone, this runs them all.

A figure in a section's table may have a bound, which is set just short of what it measures today, so that the
validation fails when the figure gets worse. It may also have a target. Missing that is no failure, but a listed limit.
"""

import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from benchmarks.tables import markdown_table

PAGE = Path(__file__).parents[1] / "docs" / "accuracy.md"
VALIDATIONS = (
    "walls",
    "chance",
    "latest",
    "buoys",
    "features",
    "bridging",
    "fronts",
    "fill",
    "upwelling",
    "spt",
    "bands",
    "first_mask",
    "l3s",
    "daily",
    "pyramid",
    "fog",
    "area",
    "confidence",
    "sea",
)
"""Each is a module `benchmarks.validate_<name>`. Sections on the same kind of data stand in this order."""

Data = Literal["Real", "Partly simulated", "Simulated"]
Row = Sequence[object]

_INTRODUCTION = """\
<!-- Made by `make validate`. Edit the validations in benchmarks/, and not this page. -->

# Accuracy

All figures are at the default settings, and those from [real files](test-data.md) come first. Each section names its \
validation: `python -m benchmarks.validate_latest`, say, rewrites its own sections and prints more detail.

A number in brackets is a bound, past which `make validate` fails. A **limit** is a target that Seafront misses. RMS \
is the root mean square, and a peer is a simpler method that serves for comparison.
"""
_SOURCE = re.compile(rf"^\*({'|'.join(get_args(Data))})\* \(`validate_(\w+)`\)", re.MULTILINE)


@dataclass(frozen=True)
class Figure:
    """A measurement with its bound. `at_least` and `at_most` make one."""

    value: float
    sign: Literal["≥", "≤"]
    bound: float
    target: float | None
    style: str

    def reaches(self, level: float) -> bool:
        return self.value >= level if self.sign == "≥" else self.value <= level

    def __str__(self) -> str:
        failure = "" if self.reaches(self.bound) else " **FAILED**"
        return f"{self.value:{self.style}} ({self.sign}{self.bound:{self.style}}){failure}"


def at_least(value: float, bound: float, *, target: float | None = None, style: str = ".2f") -> Figure:
    """A figure that should be high. `style` is a format, such as ".0%"."""
    return Figure(value, "≥", bound, target, style)


def at_most(value: float, bound: float, *, target: float | None = None, style: str = ".2f") -> Figure:
    """A figure that should be low. `style` is a format, such as ".0%"."""
    return Figure(value, "≤", bound, target, style)


@dataclass(frozen=True)
class Section:
    """One table of the page, with a sentence or two on its method. A row's first cell names the row."""

    title: str
    data: Data
    method: str
    header: Sequence[str]
    rows: Sequence[Row]

    @property
    def holds(self) -> bool:
        """Whether every figure is within its bound."""
        return all(cell.reaches(cell.bound) for row in self.rows for cell in row if isinstance(cell, Figure))

    def text(self, validation: str) -> str:
        source = f"*{self.data}* (`validate_{validation}`). {self.method}"
        parts = (f"## {self.title}", source, markdown_table(self.header, self.rows), "\n".join(self._limits()))
        return "\n\n".join(filter(None, parts)) + "\n"

    def _limits(self) -> Iterator[str]:
        for row in self.rows:
            missed = [
                f'{cell.target:{cell.style}} for "{column}"'
                for column, cell in zip(self.header, row, strict=True)
                if isinstance(cell, Figure) and cell.target is not None and not cell.reaches(cell.target)
            ]
            if missed:
                yield f'- **Limit:** "{row[0]}" misses the target of {", and of ".join(missed)}.'


def publish(validation: str, *sections: Section, trial: bool = False, page: Path = PAGE) -> None:
    """Print a validation's sections and put them on the page in place of its last. Exit with 1 if a bound is broken.

    A `trial`, such as a run on the cases that parameters are chosen on, is only printed.
    """
    texts = [section.text(validation) for section in sections]
    print("", *texts, sep="\n")
    if trial:
        return
    others = [text for text in sections_of(page) if source_of(text)[1] != validation]
    page.write_text("\n".join([_INTRODUCTION, *sorted([*others, *texts], key=_place)]), encoding="utf-8")
    if failed := [section.title for section in sections if not section.holds]:
        sys.exit(f"A figure is past its bound in: {'; '.join(failed)}")


def sections_of(page: Path) -> list[str]:
    """The text of each section of the page."""
    return re.split(r"\n(?=## )", page.read_text(encoding="utf-8"))[1:] if page.exists() else []


def source_of(text: str) -> tuple[str, str]:
    """The kind of data that a section rests on, and the validation that wrote it."""
    [(data, validation)] = _SOURCE.findall(text)
    return data, validation


def _place(text: str) -> tuple[int, int]:
    data, validation = source_of(text)
    return get_args(Data).index(data), VALIDATIONS.index(validation)


def main() -> None:
    """Run each validation in a process of its own, so that one that fails or lacks a real file stops no other."""
    commands = {name: [sys.executable, "-m", f"benchmarks.validate_{name}"] for name in VALIDATIONS}
    if failed := [name for name, command in commands.items() if subprocess.run(command, check=False).returncode]:
        sys.exit(f"These validations failed: {', '.join(failed)}")
    print(f"Every bound holds. {PAGE} has the figures and the limits.")


if __name__ == "__main__":
    main()
