"""What only a person at a terminal needs to see."""

import sys


def say(doing: str) -> None:
    """Break the silence of the seconds before a progress bar appears."""
    if sys.stderr.isatty():
        print(f"{doing}...", file=sys.stderr, flush=True)
