"""A meandering front whose waves run east, day after day."""

from datetime import date, timedelta

import numpy as np
from scipy import ndimage

FIRST_DAY = date(2025, 3, 1)
SHAPE = (70, 90)
LAND = np.add.outer(np.arange(SHAPE[0]), np.arange(SHAPE[1])) < 18


def day_of(index):
    return FIRST_DAY + timedelta(days=index)


def front_row(index):
    return 35 + 7 * np.sin((np.arange(SHAPE[1]) - 2.5 * index) / 9)


def sst_of(index):
    noise = np.random.default_rng(index).normal(0, 0.03, SHAPE)
    sst = 290 + 0.03 * index + 2 * np.tanh((np.arange(SHAPE[0])[:, None] - front_row(index)) / 2.5) + noise
    return np.where(LAND, np.nan, sst).astype(np.float32)


def cloudy(index, share=0.3):
    sky = ndimage.gaussian_filter(np.random.default_rng([index, 1]).normal(size=SHAPE), 5)
    return np.where(sky >= np.quantile(sky, share), sst_of(index), np.float32(np.nan))
