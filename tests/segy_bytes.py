"""SEG-Y files put together byte by byte, so that their headers can hold anything."""

import numpy as np

SAMPLES = 24


def ibm(values):
    """The bits of IBM floats, by the definition: a sign, a power of 16 and a fraction."""
    values = np.asarray(values, float)
    powers = np.floor(np.log2(np.where(values == 0, 1, np.abs(values))) / 4).astype(int) + 1
    fractions = np.round(np.abs(values) / 16.0**powers * 2**24).astype(int)
    return np.where(values == 0, 0, (values < 0) * 2**31 + (powers + 64) * 2**24 + fractions)


def write_bytes(path, count, words, *, binary=None, text=(), order=">", values=None):
    """`words` and `binary` map a byte to values, or to a type and values; by default "i4", "i2"."""

    def put(rows, byte, entry, kind):
        kind, numbers = entry if isinstance(entry, tuple) else (kind, entry)
        kind, numbers = ("u4", ibm(numbers)) if kind == "ibm" else (kind, numbers)
        raw = np.broadcast_to(numbers, len(rows)).astype(order + kind).view(np.uint8)
        raw = raw.reshape(len(rows), -1)
        rows[:, byte - 1 : byte - 1 + raw.shape[1]] = raw

    values = np.sin(np.arange(count * SAMPLES)).reshape(count, -1) if values is None else values
    head, headers = np.zeros((1, 3600), np.uint8), np.zeros((count, 240), np.uint8)
    for byte, entry in ({3217: 2000, 3221: values.shape[1], 3225: 5} | (binary or {})).items():
        put(head, byte, entry, "i2")
    for byte, entry in ({115: ("i2", values.shape[1]), 117: ("i2", 2000)} | words).items():
        put(headers, byte, entry, "i4")
    cards = "".join(f"C{n:2} {line}".ljust(80) for n, line in enumerate(text, 1)).ljust(3200)
    traces = np.hstack([headers, values.astype(order + "f4").view(np.uint8)])
    path.write_bytes(cards.encode("cp037") + head[0, 3200:].tobytes() + traces.tobytes())
    return path
