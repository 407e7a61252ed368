"""Find places for the labels of a chart, where they hide little and cannot be taken for another line's."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from processors.arrays import Field, Indices

_CELL_PX = 3
_LETTER_WIDTH = 0.66
"""Of the text's height."""
_TAKEN = 1e6


class Place(NamedTuple):
    """The middle of a label, the angle in degrees at which it reads, and about how wide it is."""

    x: float
    y: float
    angle: float
    width: float = 0


class Room:
    """How crowded each part of a picture is. Positions are in pixels from its lower left corner."""

    def __init__(self, width: float, height: float) -> None:
        # A rim that is always taken keeps labels whole.
        shape = int(width // _CELL_PX), int(height // _CELL_PX)
        self._ink = np.pad(np.zeros(shape), 1, constant_values=_TAKEN)
        self._placed: dict[str, list[Field]] = defaultdict(list)

    def meets(self, line: Field) -> bool:
        """Whether the box around a line reaches into the picture."""
        size = _CELL_PX * np.array(self._ink.shape)
        return bool((line.max(axis=0) > -_CELL_PX).all() and (line.min(axis=0) < size).all())

    def add_line(self, line: Field, weight: float) -> None:
        self._ink[self._cells(evenly(line, _CELL_PX))] += weight

    def along(
        self, line: Field, text: str, size: float, *, apart: float, most_ink: float = np.inf, beside: float = 0
    ) -> Iterator[Place]:
        """Take the best places on a line, or `beside` it on either side, `apart` from each other along it."""
        points, half = evenly(line, _CELL_PX), max(1, round(len(text) * size * _LETTER_WIDTH / 2 / _CELL_PX))
        middles = np.arange(half + 2, len(points) - half - 2, 3)
        chords = points[middles + half] - points[middles - half]
        lengths = np.hypot(*chords.T)
        straight = lengths > 0.9 * 2 * half * _CELL_PX
        middles, forward = middles[straight], chords[straight] / lengths[straight, None]
        offsets = np.repeat(sides := np.unique([-beside, beside]), len(middles))
        middles, forward = np.tile(middles, len(sides)), np.tile(forward, (len(sides), 1))
        centres = points[middles] + offsets[:, None] * forward[:, ::-1] * [-1, 1]
        boxes = _boxes(centres, forward, text, size)
        ink = self._ink[self._cells(boxes)].mean(axis=1)
        # Of equally free places, the one nearest the line's middle wins.
        cost = np.where(ink <= min(most_ink, _TAKEN / 1e4), ink + 0.05 * np.abs(middles / len(points) - 0.5), np.inf)
        while np.isfinite(cost).any():
            best = int(cost.argmin())
            cost[np.abs(middles - middles[best]) <= half] = np.inf
            is_repeat = any(math.dist(centres[best], other) < apart / 3 for other in self._placed[text])
            if not is_repeat and self._take(boxes[best]):
                self._placed[text].append(centres[best])
                cost[np.abs(middles - middles[best]) * _CELL_PX < apart] = np.inf
                angle = np.degrees(np.arctan2(*forward[best, ::-1]))
                yield Place(centres[best, 0], centres[best, 1], (angle + 90) % 180 - 90, 2 * half * _CELL_PX)

    def at(self, point: Field, text: str, size: float) -> Iterator[Place]:
        """Take the level place at a point, if it is free."""
        if self._take(_boxes(point[None], np.array([[1.0, 0]]), text, size)[0]):
            yield Place(point[0], point[1], 0)

    def _take(self, box: Field) -> bool:
        if is_free := bool(self._ink[self._cells(box)].max() < _TAKEN):
            self._ink[self._cells(box.mean(axis=0) + 1.3 * (box - box.mean(axis=0)))] = _TAKEN
        return is_free

    def _cells(self, points: Field) -> tuple[Indices, ...]:
        return tuple(np.moveaxis((points // _CELL_PX + 1).clip(0, np.array(self._ink.shape) - 1).astype(int), -1, 0))


def evenly(line: Field, spacing: float) -> Field:
    """Points at even distances along a line, no further apart than `spacing`, and with the same ends."""
    distances = np.concatenate([[0], np.hypot(*np.diff(line, axis=0).T).cumsum()])
    places = np.linspace(0, distances[-1], math.ceil(distances[-1] / spacing) + 1)
    return np.stack([np.interp(places, distances, axis) for axis in line.T], axis=1)


def _boxes(centres: Field, forward: Field, text: str, size: float) -> Field:
    """For each centre, points that cover a text which runs `forward`."""
    lines = text.split("\n")
    halves = max(map(len, lines)) * size * _LETTER_WIDTH / 2, len(lines) * size * 0.6
    along, across = np.meshgrid(*(np.linspace(-half, half, round(half) + 2) for half in halves))
    offsets = along.reshape(-1, 1) * forward[:, None] + across.reshape(-1, 1) * (forward[:, ::-1] * [-1, 1])[:, None]
    return np.asarray(centres[:, None] + offsets)
