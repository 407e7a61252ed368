"""Send each alert of a service's watches to a phone: python alerts_to_phone.py STORE ntfys://ntfy.sh/YOUR-TOPIC

It needs `pip install apprise`, whose addresses also reach Pushover, Telegram, e-mail and many others.
"""

import asyncio
import sys

import apprise

import seafront


async def forward(store: str, address: str) -> None:
    phone = apprise.Apprise()
    if not phone.add(address):
        sys.exit("Apprise does not know that kind of address.")
    # With a group, it carries on where it left off.
    async for event in seafront.subscribe("alert", store=store, group="phone", from_start=True):
        alert = {name.removeprefix("seafront:"): value for name, value in event.item["properties"].items()}
        title = f"{alert['watch']}: a break of {alert['step_k']:.1f} °C"
        body = (
            f"{alert['range_km'] / 1.852:.0f} nm at {alert['bearing_deg']:03.0f}°T, from {alert['cold_c']:.1f} to "
            f"{alert['warm_c']:.1f} °C. Seen {alert['water_time']}; {alert['inferred_share']:.0%} of it is inferred."
        )
        while not await phone.async_notify(title=title, body=body):
            print(f"{title} could not be sent; trying again in a minute", file=sys.stderr)
            await asyncio.sleep(60)


asyncio.run(forward(*sys.argv[1:]))
