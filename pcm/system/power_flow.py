"""Linear power flow on one topology, from one sparse factorisation."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pcm.arrays import Floats, Ints
from pcm.errors import InputError

NEGLIGIBLE = 1e-10  # a smaller shift factor is round-off


def islands(count: int, from_node: Ints, to_node: Ints) -> Ints:
    """Number each node's island, in the order of the islands' first nodes."""
    graph = sparse.coo_array((np.ones(len(from_node)), (from_node, to_node)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


class PowerFlow:
    """Flows that follow from injections: ``flow = susceptance * (angle[from] - angle[to]) + shift_mw``.

    A branch of zero susceptance is left out, and gets no flow.

    Attributes
    ----------
    island
        Each node's island. The first node of each takes up what the island's injections do not add up to.
    loop_mw
        Flows that phase shifters drive when nothing is injected.
    """

    def __init__(
        self, count: int, from_node: Ints, to_node: Ints, susceptance: Floats, shift_mw: Floats
    ) -> None:
        self._from_node, self._to_node = from_node, to_node
        self.in_service = susceptance != 0
        self.island = islands(count, from_node[self.in_service], to_node[self.in_service])
        self._free = np.setdiff1d(np.arange(count), np.unique(self.island, return_index=True)[1])
        unit = sparse.eye_array(count, format="csr")
        self._incidence = unit[from_node] - unit[to_node]
        self._per_angle = (sparse.diags_array(susceptance) @ self._incidence[:, self._free]).tocsr()
        self._by_node = self._per_angle.T.tocsr()
        laplacian = (self._incidence[:, self._free].T @ self._per_angle).tocsc()
        try:
            self._solve = (
                splu(laplacian, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1).solve
                if len(self._free)
                else np.copy
            )
        except RuntimeError:
            raise InputError(
                "The lines' reactances cancel out, so their flows are not determined. Check the negative ones"
            ) from None
        shift_mw = shift_mw * self.in_service
        self.loop_mw = shift_mw - self._carried(self._incidence.T @ shift_mw)

    def _carried(self, injection_mw: Floats) -> Floats:
        return self._per_angle @ self._solve(injection_mw[self._free])

    def flow_mw(self, injection_mw: Floats) -> Floats:
        """Return (branch, interval) flows, given (node, interval) injections."""
        return self._carried(injection_mw) + self.loop_mw[:, None]

    def shift_factors(self, weights: Floats) -> Floats:
        """Return the change in a weighted sum of flows per MW injected at each node."""
        factors = np.zeros(len(self.island))
        factors[self._free] = self._solve(self._by_node @ weights)
        return np.where(abs(factors) < NEGLIGIBLE, 0.0, factors.round(12))

    @cached_property
    def contingencies(self) -> Ints:
        """Lines whose loss does not split the network."""
        import networkx as nx  # Slow to import, and only N-1 needs it.

        lines = np.flatnonzero(self.in_service)
        ends = list(zip(self._from_node[lines].tolist(), self._to_node[lines].tolist(), strict=True))
        bridges = {frozenset(pair) for pair in nx.bridges(nx.MultiGraph(ends))}
        return lines[[frozenset(pair) not in bridges for pair in ends]]

    @cached_property
    def outage_factors(self) -> Floats:
        """(contingency, branch) share of the lost line's flow that moves onto each branch."""
        lost = self.contingencies
        own = np.arange(len(lost)), lost
        moved = np.ascontiguousarray(self._carried(self._incidence[lost].T.toarray()).T)
        moved /= (1 - moved[own])[:, None]
        moved[own] = -1.0
        return moved
