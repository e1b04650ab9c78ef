"""The Chromium on the PATH, driven by Playwright. No browser is ever downloaded."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
NO_BROWSER = "needs chromium on the PATH (Debian: apt-get install chromium)"

WALL = {"width": 1920, "height": 1080}
TABLET_WIDE = {"width": 1180, "height": 820}
TABLET_TALL = {"width": 820, "height": 1180}


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-sync"]
        with playwright.chromium.launch(executable_path=CHROMIUM, args=flags) as browser:
            yield browser
