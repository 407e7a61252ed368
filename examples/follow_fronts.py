"""Print the steepest gradient of each map of fronts off California: python follow_fronts.py STORE"""

import asyncio
import sys

import xarray

import seafront


async def follow(store: str) -> None:
    async for event in seafront.subscribe("fronts", bbox=(-130, 30, -115, 45), store=store, from_start=True):
        with xarray.open_dataset(event.href) as fronts:
            print(event.item["id"], f"steepest gradient {float(fronts.grad_mag.max()):.2f} K/km", flush=True)


asyncio.run(follow(sys.argv[1]))
