"""Headless Chromium, kept off the network."""

import contextlib
import io
import shutil

import numpy as np
import pytest
from matplotlib.image import imread

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")

_FLAGS = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextlib.contextmanager
def page_at(address, width=1280, height=800):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(90_000)
        page.goto(address)
        yield page
        browser.close()


def pixels(page, color, tolerance=0.15):
    """Return the (x, y) of the scene's pixels that are near a colour, once there are some."""
    for _ in range(60):
        image = imread(io.BytesIO(page.screenshot()))[150:, :650, :3]
        found = np.argwhere(abs(image - color).max(axis=2) < tolerance)[:, ::-1] + np.array(
            [0, 150]
        )
        if len(found) > 30:
            return found
    pytest.fail(f"nothing is drawn in {color}")
