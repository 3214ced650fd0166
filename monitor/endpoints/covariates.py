"""Strata and covariates, taken out of other columns by least squares."""

import numpy as np

from monitor.arrays import Floats, Ints


def residuals(columns: Floats, stratum: Ints, covariates: Floats) -> tuple[Floats, int]:
    """What strata (as a factor) and covariates leave of each column, and the df they leave."""
    basis = covariate_basis(stratum, covariates)
    centred = _within_strata(columns, stratum)
    df = len(stratum) - int(np.count_nonzero(np.bincount(stratum))) - basis.shape[1]
    return centred - basis @ (basis.T @ centred), df


def covariate_basis(stratum: Ints, covariates: Floats) -> Floats:
    """Orthonormal columns that span the covariates within strata. Redundant ones drop out."""
    if covariates.size == 0:
        return np.empty((len(stratum), 0))
    centred = covariates - covariates[0]
    lengths = np.abs(centred).max(axis=0)
    scaled = _within_strata(centred / np.where(lengths > 0, lengths, 1), stratum)
    basis, singular, _ = np.linalg.svd(scaled, full_matrices=False)
    return basis[:, singular > 1e-9 * np.sqrt(len(stratum))]


def _within_strata(columns: Floats, stratum: Ints) -> Floats:
    sizes = np.maximum(np.bincount(stratum), 1)
    return np.column_stack([x - (np.bincount(stratum, x) / sizes)[stratum] for x in columns.T])
