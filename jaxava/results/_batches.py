"""Split R-hat and effective sample size from sums over a bounded number of batches of draws."""

import numpy as np

_BYTES = 400e6
_BLOCK = 20_000


class Batches:
    """Sums and sums of squares of many series, by chain and by batch of consecutive draws.

    When the batches run out, neighbours merge. There are 64, or down to 16 for very many series.
    """

    def __init__(self, chains: int, series: int) -> None:
        most = next((count for count in (64, 32) if 8 * count * chains * series <= _BYTES), 16)
        # Sums are of differences from the first draw, so single precision does not cancel.
        self.origin = np.zeros(series, np.float32)
        self.sums = np.zeros((2, most, chains, series), np.float32)
        self.draws, self.length = 0, 1

    def add(self, values: np.ndarray) -> None:
        """Take in draws ``[chain, draw, series]``."""
        if self.draws == 0:
            self.origin[:] = values[0, 0]
        while values.shape[1]:
            batch, filled = divmod(self.draws, self.length)
            if batch == self.sums.shape[1]:
                self._merge()
                continue
            part = values[:, : self.length - filled] - self.origin
            self.sums[0, batch] += part.sum(axis=1)
            self.sums[1, batch] += np.einsum("cds,cds->cs", part, part)
            self.draws += part.shape[1]
            values = values[:, part.shape[1] :]

    def diagnose(self, coupled: bool) -> tuple[np.ndarray, np.ndarray]:
        """R-hat and ESS of each series, over the latest even number of whole batches.

        Both are NaN for a series that never changed, and with fewer than four draws a chain.
        """
        whole = self.draws // self.length
        figures = np.full((2, len(self.origin)), np.nan, np.float32)
        for start in range(0, len(self.origin) if whole >= 4 else 0, _BLOCK):
            block = slice(start, start + _BLOCK)
            means, squares = self.sums[:, whole % 2 : whole, :, block].astype(float) / self.length
            with np.errstate(invalid="ignore", divide="ignore"):
                figures[:, block] = _rhat(means, squares, self.length), _ess(means, squares)
                if coupled:
                    joint = _ess(*(x.mean(axis=1, keepdims=True) for x in (means, squares)))
                    figures[1, block] = np.minimum(figures[1, block], joint)
        return figures[0], np.minimum(figures[1], self.draws * self.sums.shape[2])

    def _merge(self) -> None:
        half = self.sums.shape[1] // 2
        for batch in range(half):
            self.sums[:, batch] = self.sums[:, 2 * batch] + self.sums[:, 2 * batch + 1]
        self.sums[:, half:] = 0
        self.length *= 2


def _rhat(means: np.ndarray, squares: np.ndarray, length: int) -> np.ndarray:
    count = len(means) // 2 * length
    mean, square = (np.concatenate([x.mean(0) for x in np.split(y, 2)]) for y in (means, squares))
    within = np.maximum(square - mean**2, 0).mean(axis=0) * count / (count - 1)
    return np.asarray(np.sqrt(mean.var(axis=0, ddof=1) / within + 1 - 1 / count))


def _ess(means: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """The draws' variance over that of their mean, which the batch means' autocovariances give.

    These are taken about the mean of all chains, so chains that disagree count for little, and are
    summed for as long as they stay positive.
    """
    count = means.shape[0] * means.shape[1]
    centre = means.mean(axis=(0, 1))
    variance = np.maximum(squares.mean(axis=(0, 1)) - centre**2, 0)
    deviations, active = means - centre, np.arange(len(centre))
    total = np.einsum("bcs,bcs->s", deviations, deviations)
    for lag in range(1, len(means)):
        product = np.einsum("bcs,bcs->s", deviations[lag:], deviations[:-lag])
        active, deviations = active[product > 0], deviations[..., product > 0]
        total[active] += 2 * product[product > 0]
    return np.asarray(variance * count * (count - 1) / total)
