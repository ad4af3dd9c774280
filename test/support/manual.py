"""The code blocks of the README and the docs."""

import re

from .robots import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """List each fenced block as its language, the file name after that if any, and its text."""
    return re.findall(r"^```(\w+) *(\S*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def lines_of(block):
    """Split shell text into commands, without comments."""
    lines = (
        re.sub(r"\s+# .*", "", line).strip() for line in block.replace("\\\n", "").splitlines()
    )
    return [line for line in lines if line and not line.startswith("#")]


def commands():
    """List every shell command in the manual."""
    shell = (text for page in PAGES for language, _, text in blocks(page) if language == "bash")
    return [line for text in shell for line in lines_of(text)]
