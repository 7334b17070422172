"""How far the work on long pairs has come. Kernels count their cells as they go, and another thread may look."""

import numpy as np

TRACED_CELL = 100
"""A cell of a traceback takes about as long as this many cells of a scan."""


class Meter:
    def __init__(self) -> None:
        self.done = np.zeros(1, np.int64)
        """Threads add to it without a lock, so it may fall a little short."""
        self._planned, self._seen, self._share = 0.0, 0, 0.0

    def plan(self, cells: float) -> None:
        self._planned += cells

    def share(self) -> float:
        """It never falls. Work that is planned late shares what was left."""
        done = int(self.done[0])
        left = max(self._planned - self._seen, 1.05 * (done - self._seen), 1)
        self._share += (1 - self._share) * max(done - self._seen, 0) / left
        self._seen = done
        return self._share
