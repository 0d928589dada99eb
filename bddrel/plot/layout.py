"""Where to draw the nodes of a network."""

import math

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph, linalg

from bddrel.model.sketch import Sketch

Points = NDArray[np.float64]

_MOST_FOR_SPRINGS = 250  # nodes; Kamada and Kawai's method is quadratic
_PIVOTS = 40


def positions(sketch: Sketch) -> Points:
    """The nodes' own coordinates if most have them, else a layout by their distances in links."""
    size = len(sketch.labels)
    ends = np.array([link[:2] for link in sketch.links], np.int32).reshape(-1, 2).T
    joined = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(size, size))
    joined = (joined + joined.T).sign()
    known = np.array([position is not None for position in sketch.positions])
    if 2 * known.sum() <= size:
        return _by_distance(joined)
    points = np.array([position or (0, 0) for position in sketch.positions], float)
    points[~known] = _among_neighbours(joined, points, known)
    if (
        np.abs(points[:, 0]).max() <= 180
        and np.abs(points[:, 1]).max() <= 90
        and (points % 1).any()
    ):
        points[:, 0] *= math.cos(math.radians(points[:, 1].mean()))  # degrees of longitude
    return points


def _among_neighbours(joined: sparse.csr_array, points: Points, known: NDArray[np.bool_]) -> Points:
    """Each node without coordinates goes to the mean of its neighbours."""
    if known.all():
        return points[:0]
    pull = 1e-6  # towards the centre, for those that no known node holds
    laplacian = sparse.csr_array(csgraph.laplacian(joined))[~known]
    system = laplacian[:, ~known] + pull * sparse.eye_array(laplacian.shape[0])
    forces = pull * points[known].mean(axis=0) - laplacian[:, known] @ points[known]
    return linalg.spsolve(system.tocsc(), forces).reshape(-1, 2)


def _by_distance(joined: sparse.csr_array) -> Points:
    """Scale the distances to a few pivots down to the plane (Brandes and Pich), then relax."""
    size = joined.shape[0]
    rows = [csgraph.shortest_path(joined, unweighted=True, indices=0)]
    while len(rows) < min(size, _PIVOTS):
        farthest = int(np.argmax(np.min(rows, axis=0)))
        rows.append(csgraph.shortest_path(joined, unweighted=True, indices=farthest))
    distances = np.array(rows)
    apart = 2 + distances[np.isfinite(distances)].max() / 2
    squares = np.where(np.isfinite(distances), distances, apart).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, weights, _ = np.linalg.svd(centred, full_matrices=False)
    points = np.random.default_rng(0).normal(0, 1e-3, (size, 2))  # parts nodes that coincide
    points[:, : len(weights)] += (vectors * np.sqrt(weights))[:, :2]
    if not 2 < size <= _MOST_FOR_SPRINGS:
        return points
    between = csgraph.shortest_path(joined, unweighted=True)
    wanted = dict(
        enumerate(dict(enumerate(row)) for row in np.where(np.isfinite(between), between, apart))
    )
    relaxed = nx.kamada_kawai_layout(nx.empty_graph(size), wanted, dict(enumerate(points)))
    points = np.array([relaxed[node] for node in range(size)])
    return points @ np.linalg.svd(points, full_matrices=False)[2].T  # the long way lies across
