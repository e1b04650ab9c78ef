"""The Chromium on the PATH, driven by Playwright. No browser is ever downloaded."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
NO_BROWSER = "needs chromium on the PATH (Debian: apt-get install chromium)"

WALL = {"width": 1920, "height": 1080}
TABLET_WIDE = {"width": 1180, "height": 820}
TABLET_TALL = {"width": 820, "height": 1180}
THREE_FRAMES = "async () => { for (let n = 0; n < 3; n++) await new Promise(requestAnimationFrame); }"


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-sync"]
        with playwright.chromium.launch(executable_path=CHROMIUM, args=flags) as browser:
            yield browser


def sign_in(page, name, password=""):
    """Fill in the dialog that the page has opened."""
    dialog = page.get_by_role("dialog", name="Sign in")
    dialog.get_by_label("Name").fill(name)
    dialog.get_by_label("Password").fill(password)
    dialog.get_by_role("button", name="Sign in").click()


def press(place, label):
    place.get_by_role("button", name=label, exact=True).click()


def scan(page, code):
    """A scanner is a keyboard. It types wherever the focus is."""
    page.keyboard.type(f"{code}\n")
