"""The default window's median, spelt out so that it runs in vector registers, several pixels at once."""

import numpy as np

from processors.arrays import Field
from processors.kernels.compiled import inlined, kernel

F = np.float32
_Column = tuple[F, F, F, F, F]

_BLOCK = 128
_LINE = _BLOCK + 16
WORK = 12 * _LINE
"""How many numbers `median_5x3` needs for its work."""


@kernel
def median_5x3(values: Field, top: int, end: int, work: Field, result: Field) -> None:
    """Write the median of the finite values in each 5 x 3 window of some rows. Blocks of cloud or land are skipped.

    Each column of five is sorted once, for the three windows that hold it.
    """
    rows, columns = values.shape
    for row in range(top, end):
        for start in range(0, columns, _BLOCK):
            own, target = values[row, start : start + _BLOCK], result[row, start : start + _BLOCK]
            known = 0
            for x in range(len(own)):
                known += own[x] == own[x]
                target[x] = np.nan
            if not known:
                continue
            first, last = max(start - 1, 0), min(start + _BLOCK + 1, columns)
            for at in range(5):
                line = work[at * _LINE : (at + 1) * _LINE]
                line[0] = line[len(own) + 1] = np.nan
                source, placed = values[min(max(row + at - 2, 0), rows - 1), first:last], line[first - start + 1 :]
                beyond = F(0) if 0 <= row + at - 2 < rows else F(np.nan)
                for x in range(len(source)):
                    placed[x] = source[x] + beyond
            _medians_of_block(work)
            for x in range(len(own)):
                target[x] = work[11 * _LINE + x] if own[x] == own[x] else F(np.nan)


@inlined
def _medians_of_block(work: Field) -> None:
    """From five lines of values, by way of five sorted ones and their parity, to a line of medians.

    All are parts of one array at fixed distances, so the compiler can tell that they do not overlap.
    """
    for x in range(_LINE):
        a, b, c, d, e, spare = _sorted_column(
            work[x], work[_LINE + x], work[2 * _LINE + x], work[3 * _LINE + x], work[4 * _LINE + x],
            F(0), F(0), F(-np.inf),
        )  # fmt: skip
        work[5 * _LINE + x], work[6 * _LINE + x], work[7 * _LINE + x] = a, b, c
        work[8 * _LINE + x], work[9 * _LINE + x], work[10 * _LINE + x] = d, e, spare
    for x in range(_BLOCK):
        odd, next_odd, last_odd = work[10 * _LINE + x] > 0, work[10 * _LINE + x + 1] > 0, work[10 * _LINE + x + 2] > 0
        work[11 * _LINE + x] = _of_sorted_columns(
            _column(work, x, False),
            _column(work, x + 1, odd & next_odd),
            _column(work, x + 2, (odd ^ next_odd) & last_odd),
        )


@inlined
def _column(work: Field, x: int, turned: bool) -> _Column:
    """A sorted column. If `turned`, its odd missing value counts as +inf, because an earlier column's was -inf."""
    a, b, c = work[5 * _LINE + x], work[6 * _LINE + x], work[7 * _LINE + x]
    d, e = work[8 * _LINE + x], work[9 * _LINE + x]
    return (
        (b if turned else a),
        (c if turned else b),
        (d if turned else c),
        (e if turned else d),
        (F(np.inf) if turned else e),
    )


@inlined
def _of_sorted_columns(a: _Column, b: _Column, c: _Column) -> F:
    # With its rows sorted too, only seven places of the window can hold the median.
    _, _, p = _sort3(a[0], b[0], c[0])
    _, q, r = _sort3(a[1], b[1], c[1])
    _, s, _ = _sort3(a[2], b[2], c[2])
    t, u, _ = _sort3(a[3], b[3], c[3])
    v, _, _ = _sort3(a[4], b[4], c[4])
    return _median7(p, q, r, s, t, u, v)


@kernel
def circular_median_5x3(framed: Field, centres: Field) -> Field:
    """The median of the degrees in each 5 x 3 window, ordered around its angle in `centres`. The frame is NaN."""
    rows, columns = centres.shape
    result = np.empty((rows, columns), np.float32)
    period = F(360)
    for row in range(rows):
        r0, r1, r2, r3, r4 = framed[row], framed[row + 1], framed[row + 2], framed[row + 3], framed[row + 4]
        target, about = result[row], centres[row]
        for x in range(columns):
            origin = about[x]
            spare = F(-np.inf)
            a0, a1, a2, a3, a4, spare = _sorted_column(r0[x], r1[x], r2[x], r3[x], r4[x], origin, period, spare)
            y, z = x + 1, x + 2
            b0, b1, b2, b3, b4, spare = _sorted_column(r0[y], r1[y], r2[y], r3[y], r4[y], origin, period, spare)
            c0, c1, c2, c3, c4, spare = _sorted_column(r0[z], r1[z], r2[z], r3[z], r4[z], origin, period, spare)
            median = _of_sorted_columns((a0, a1, a2, a3, a4), (b0, b1, b2, b3, b4), (c0, c1, c2, c3, c4)) + origin
            target[x] = median if r2[y] == r2[y] else F(np.nan)
    return result


@inlined
def sortable(value: F, origin: F, period: F, spare: F) -> tuple[F, F]:
    """Prepare a value for a sorting network, and return it with the next `spare`.

    The value is measured from the origin, the short way round. Missing values become -inf and +inf by turns, which
    leaves the median of the rest in the middle.
    """
    value -= origin
    value = value - period if value > F(180) else value + period if value < F(-180) else value
    return (value, spare) if value == value else (spare, -spare)


@inlined
def _sorted_column(a: F, b: F, c: F, d: F, e: F, origin: F, period: F, spare: F) -> tuple[F, F, F, F, F, F]:
    a, spare = sortable(a, origin, period, spare)
    b, spare = sortable(b, origin, period, spare)
    c, spare = sortable(c, origin, period, spare)
    d, spare = sortable(d, origin, period, spare)
    e, spare = sortable(e, origin, period, spare)
    a, b = _sort2(a, b)
    c, d, e = _sort3(c, d, e)
    a, d = _sort2(a, d)
    a, c = _sort2(a, c)
    b, e = _sort2(b, e)
    b, d = _sort2(b, d)
    b, c = _sort2(b, c)
    return a, b, c, d, e, spare


@inlined
def _median7(a: F, b: F, c: F, d: F, e: F, f: F, g: F) -> F:
    """The median of seven values.

    The least and the greatest of any five cannot be the median of seven, nor those of four of the five left.
    """
    a, b = _sort2(a, b)
    c, d, e = _sort3(c, d, e)
    _, c = _sort2(a, c)
    b, _ = _sort2(b, e)
    b, c = _sort2(b, c)
    d, f = _sort2(d, f)
    _, d = _sort2(b, d)
    c, _ = _sort2(c, f)
    return _sort3(c, d, g)[1]


@inlined
def _sort3(a: F, b: F, c: F) -> tuple[F, F, F]:
    a, b = _sort2(a, b)
    b, c = _sort2(b, c)
    a, b = _sort2(a, b)
    return a, b, c


@inlined
def _sort2(a: F, b: F) -> tuple[F, F]:
    return (a if a < b else b), (b if a < b else a)
