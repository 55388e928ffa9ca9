"""What a stack is called in figures, tables and messages."""

from typing import Any

import numpy as np


def stack_labels(angles: Any, waves: Any = None) -> list[str]:
    """Such as "20°" or "15–25°" for each stack; with "PP" or "PS" before it, where any is PS."""
    ranges = (dict.fromkeys(np.ravel(own).tolist()) for own in np.asarray(angles))
    labels = ["–".join(f"{angle:.3g}" for angle in own) + "°" for own in ranges]
    if waves is None or "ps" not in (kinds := np.asarray(waves).tolist()):
        return labels
    return [f"{wave.upper()} {label}" for wave, label in zip(kinds, labels, strict=True)]
