"""The pages of the manual, and the blocks of code in them."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", "CONTRIBUTING.md", *sorted(f"docs/{p.name}" for p in ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"(?:^<!-- example: (slow|not run) -->\n)?^```(\w*)\n(.*?)^```$", re.M | re.S)


class Block(NamedTuple):
    """`code` is padded with empty lines, so that an error names its line on the page."""

    page: str
    language: str
    mark: str | None
    code: str


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, *languages):
    text = read(page)
    found = [
        Block(page, match[2], match[1], "\n" * text.count("\n", 0, match.start(3)) + match[3])
        for match in FENCE.finditer(text)
    ]
    return [block for block in found if not languages or block.language in languages]
