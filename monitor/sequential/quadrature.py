"""Gauss-Legendre panels, sized to the narrowest normal density in the integrand."""

import math
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from monitor.arrays import Floats, Ints

# Together these integrate a normal density to about 1e-13, wherever in the panel it lies.
_NODES_PER_SD = 1.8
_SPARE_NODES = 8
_PANEL_SDS = 30
# For many narrow pieces. So few nodes to so many standard deviations are right to about 1e-7.
_PIECE_NODES, _PIECE_SDS = 4, 1.5


@cache
def _unit_rule(order: int) -> tuple[Floats, Floats]:
    nodes, weights = leggauss(order)
    return (nodes + 1) / 2, weights / 2


def panels(lower: float, upper: float, sd: float) -> tuple[Floats, Floats]:
    """Rising nodes, and weights, for a function with no feature narrower than `sd`."""
    if upper <= lower:
        return np.empty(0), np.empty(0)
    count = math.ceil((upper - lower) / sd / _PANEL_SDS)
    width = (upper - lower) / count
    nodes, weights = _unit_rule(4 * math.ceil((_NODES_PER_SD * width / sd + _SPARE_NODES) / 4))
    if count > 1:
        nodes = (np.arange(count)[:, None] + nodes).ravel()
        weights = np.concatenate([weights] * count)
    return lower + width * nodes, width * weights


def piecewise_nodes(edges: Floats, sds: Floats) -> tuple[Floats, Floats, Ints]:
    """Rising nodes, their weights and their pieces, for a function that jumps at `edges`.

    Within each piece it has no feature narrower than that piece's `sds`.
    """
    widths = np.diff(edges)
    counts = np.ceil(widths / (sds * _PIECE_SDS)).astype(np.intp)
    piece = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
    width = (widths[piece] / counts[piece])[:, None]
    unit_nodes, unit_weights = _unit_rule(_PIECE_NODES)
    nodes = edges[piece][:, None] + width * (place[:, None] + unit_nodes)
    return nodes.ravel(), (width * unit_weights).ravel(), np.repeat(piece, _PIECE_NODES)
