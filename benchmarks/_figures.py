"""The command line and the output that all benchmarks share."""

import argparse
import json
from pathlib import Path


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--json", type=Path, help="write the figures to this file")
    return parser


def report(figures: dict[str, float], path: Path | None) -> None:
    """Print the figures, and write them as one flat object if a path is given."""
    for name, value in figures.items():
        print(f"{name}: {value:.4g}")
    if path is not None:
        path.write_text(json.dumps({name: float(value) for name, value in figures.items()}))
