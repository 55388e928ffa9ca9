"""Whole-number arithmetic that rounds upward."""


def ceil_div(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def round_up(number: int, step: int) -> int:
    """The least multiple of `step` that is not below `number`."""
    return ceil_div(number, step) * step
