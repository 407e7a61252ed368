"""The default window's median, spelt out so that it runs in vector registers, several pixels at once."""

import numpy as np

from processors.arrays import Field
from processors.kernels.compiled import inlined, kernel

F = np.float32


@kernel
def median_5x3(framed: Field, centres: Field, circular: bool) -> Field:
    """The median of the finite values in each 5 x 3 window of an image that is `framed` with NaN.

    With `circular` the values are degrees, and each window is ordered around its angle in `centres`.
    """
    rows, columns = centres.shape
    result = np.empty((rows, columns), np.float32)
    period = F(360 if circular else 0)
    for row in range(rows):
        r0, r1, r2, r3, r4 = framed[row], framed[row + 1], framed[row + 2], framed[row + 3], framed[row + 4]
        target, about = result[row], centres[row]
        for x in range(columns):
            origin = about[x] if circular else F(0)
            spare = F(-np.inf)
            a0, a1, a2, a3, a4, spare = _sorted_column(r0[x], r1[x], r2[x], r3[x], r4[x], origin, period, spare)
            y, z = x + 1, x + 2
            b0, b1, b2, b3, b4, spare = _sorted_column(r0[y], r1[y], r2[y], r3[y], r4[y], origin, period, spare)
            c0, c1, c2, c3, c4, spare = _sorted_column(r0[z], r1[z], r2[z], r3[z], r4[z], origin, period, spare)
            # With its rows sorted too, only seven places of the window can hold the median.
            _, _, p = _sort3(a0, b0, c0)
            _, q, r = _sort3(a1, b1, c1)
            _, s, _ = _sort3(a2, b2, c2)
            t, u, _ = _sort3(a3, b3, c3)
            v, _, _ = _sort3(a4, b4, c4)
            median = _median7(p, q, r, s, t, u, v) + origin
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
