"""Whether chains have converged: rank-normalised split R-hat and the bulk effective sample size.

Both are as in Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). They are NaN for a value that never changes.
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from episcen.expressions.graph import Floats


def r_hat_and_ess(values: Floats) -> tuple[Floats, Floats]:
    """For each column of `values`: (chains, steps, columns)."""
    half = values.shape[1] // 2
    split = np.concatenate([values[:, :half], values[:, -half:]])
    r_hats, sizes = np.full((2, values.shape[2]), np.nan)
    for n in np.flatnonzero(np.ptp(split, axis=(0, 1)) > 0):
        column = split[:, :, n]
        bulk, tails = _normal_scores(column), _normal_scores(np.abs(column - np.median(column)))
        r_hats[n] = np.fmax(_r_hat(bulk), _r_hat(tails))
        sizes[n] = _effective_size(bulk)
    return r_hats, sizes


def _normal_scores(chains: Floats) -> Floats:
    return np.asarray(ndtri((rankdata(chains).reshape(chains.shape) - 3 / 8) / (chains.size + 1 / 4)))


def _r_hat(chains: Floats) -> float:
    steps = chains.shape[1]
    with np.errstate(divide="ignore", invalid="ignore"):  # chains that stand still
        return float(np.sqrt(chains.mean(axis=1).var(ddof=1) / chains.var(axis=1, ddof=1).mean() + 1 - 1 / steps))


def _effective_size(chains: Floats) -> float:
    """The autocorrelations are added in pairs for as long as those are positive and falling (Geyer 1992)."""
    steps = chains.shape[1]
    spectra = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * steps)
    covariances = np.fft.irfft(np.abs(spectra) ** 2)[:, :steps].mean(axis=0) / steps
    within = covariances[0] * steps / (steps - 1)
    correlations = 1 - (within - covariances) / (covariances[0] + chains.mean(axis=1).var(ddof=1))
    correlations[0] = 1
    pairs = correlations[: steps // 2 * 2].reshape(-1, 2).sum(axis=1)
    used = int(np.append(pairs[: max(steps - 3, 0) // 2] <= 0, True).argmax())
    time = 2 * np.minimum.accumulate(pairs[:used]).sum() - 1 + max(correlations[2 * used], 0)
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
