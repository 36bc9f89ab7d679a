"""Opening files in Chromium, with no network."""

import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
needs_browser = pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")


def seen_in_browser(folder, probe, *more_flags):
    """The JSON that the page `probe`, opened in `folder`, writes into its `pre`."""
    (folder / "probe.html").write_text(probe)
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking"]
    flags += ["disable-component-update", "disable-sync", "allow-file-access-from-files", "dump-dom"]
    flags += [f"user-data-dir={folder / 'profile'}", "host-resolver-rules=MAP * ~NOTFOUND", *more_flags]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [BROWSER, *(f"--{flag}" for flag in flags), (folder / "probe.html").as_uri()]
    dumped = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True).stdout
    return json.loads(unescape(re.search("<pre>(.*)</pre>", dumped, re.DOTALL)[1]))
