"""A visit to the page in Chromium, in the terms of somebody who uses it."""

import io
import re

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from storage.maps.layers import rgba

DESK = {"viewport": {"width": 1000, "height": 640}}
PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}
PHONE_ON_ITS_SIDE = PHONE | {"viewport": {"width": 844, "height": 390}}

expect.set_options(timeout=40_000)


class Visit:
    """It has all the methods of Playwright's page too."""

    def __init__(self, page):
        self.page = page

    def __getattr__(self, name):
        return getattr(self.page, name)

    def settled(self):
        """Wait until all that is wanted has been drawn."""
        expect(self.locator("#summary b")).to_be_visible()
        expect(self.locator("#map")).to_have_attribute("aria-busy", "false")
        return self

    def shows(self, text, where="#summary"):
        expect(self.locator(where)).to_contain_text(re.compile(text))
        return self

    def lacks(self, text, where):
        expect(self.locator(where)).not_to_contain_text(re.compile(text))

    def press_button(self, name):
        self.get_by_role("button", name=name, exact=True).click()

    def open(self, tool):
        if (button := self.locator("#tools button", has_text=tool)).get_attribute("aria-expanded") == "false":
            button.click()

    def choose_layer(self, name):
        self.select_option("#layer", name)
        return self.settled()

    @property
    def link(self):
        return self.input_value("#link")

    @property
    def range(self):
        return self.input_value("#low"), self.input_value("#high")

    @property
    def at(self):
        """The centre and the zoom."""
        return tuple(map(float, re.search(r"at=([^&]+)", self.link)[1].split(",")))

    def pixel(self, lat, lon):
        (centre_lat, centre_lon, zoom), size = self.at, self.viewport_size
        up = np.degrees(np.diff(np.arcsinh(np.tan(np.radians([centre_lat, lat])))))[0]
        east, scale = (lon - centre_lon + 180) % 360 - 180, 256 * 2**zoom / 360
        return size["width"] / 2 + east * scale, size["height"] / 2 - up * scale

    def point_at(self, lat, lon):
        self.mouse.move(*self.pixel(lat, lon))
        return self

    def tap(self, lat, lon):
        is_touched = self.evaluate("navigator.maxTouchPoints")
        (self.touchscreen.tap if is_touched else self.mouse.click)(*self.pixel(lat, lon))
        return self

    def reading(self, pattern):
        """The value in the readout, once that matches a pattern."""
        return float(self.shows(pattern, "#readout").locator("#readout b").first.text_content().split()[0])

    def colours(self, lat, lon, side=16):
        """The pixels of a square around a position."""
        x, y = (round(middle - side / 2) for middle in self.pixel(lat, lon))
        picture = Image.open(io.BytesIO(self.screenshot(clip={"x": x, "y": y, "width": side, "height": side})))
        return np.array(picture.convert("RGB")).reshape(-1, 3).astype(int)

    def has_colour(self, colour, lat, lon):
        return bool((abs(self.colours(lat, lon) - rgba(colour)[:3]).max(axis=1) < 12).any())

    def value_by_colour(self, layer, lat, lon):
        """What the legend says that the colour at a position means, or None if it is not on the scale."""
        low, high = map(float, self.range)
        values, colour = np.linspace(low, high, 500), np.median(self.colours(lat, lon, 6), axis=0)
        distances = abs(layer.coloured(values, low, high)[:, :3] - colour).max(axis=1)
        return float(values[distances <= distances.min() + 1].mean()) if distances.min() < 12 else None

    def download(self, button):
        self.open("Share")
        with self.expect_download() as started:
            self.press_button(button)
        return started.value
