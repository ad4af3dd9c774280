"""The noise of a force balance. Most of it is friction, whose sign is in doubt as a motor reverses.

That doubt has a known shape in time and among the coordinates. Weighing it out (generalised least
squares) leaves the rest of the log to be fitted as exactly as its encoders allow.
"""

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from pkm_core.arrays import Array, Mask


class Noise:
    """Of some rows: white noise, and a multiple of the covariance `doubt`."""

    def __init__(self, rows: slice, doubt: Array) -> None:
        self.rows, self._doubt = rows, doubt / max(np.diag(doubt).max(), 1e-300)
        self._values, self._vectors = np.linalg.eigh(self._doubt)
        self._covariance = self._root = np.eye(len(doubt))

    def estimate(self, errors: Array, least: float) -> None:
        """Choose the likeliest size of each part, given all rows' errors."""
        squares = (self._vectors.T @ errors[self.rows]) ** 2
        ratios = np.logspace(-2, 8, 41)
        shapes = 1 + np.outer(ratios, self._values.clip(0))
        white = np.maximum((squares / shapes).mean(axis=1), least**2)
        best = (np.log(white) + np.log(shapes).mean(axis=1)).argmin()
        self._covariance = white[best] * (np.eye(len(squares)) + ratios[best] * self._doubt)
        self._root = cholesky(self._covariance, lower=True)

    def whitened(self, values: Array, used: Mask | None = None) -> Array:
        """Return these rows of all, or those that are `used`, with independent unit noise."""
        own, root = values[self.rows], self._root
        if used is not None:
            kept = used[self.rows]
            own, root = own[kept], cholesky(self._covariance[np.ix_(kept, kept)], lower=True)
        return np.asarray(solve_triangular(root, own, lower=True, check_finite=False))
