"""Limits at a hybrid's point of interconnection, and at shared connections above it (eq 12, 15 and 16)."""

import numpy as np

from pcm.arrays import Bools, Ints
from pcm.model.fleet import Connections
from pcm.model.renewables import RenewableModel
from pcm.model.reserves import ReserveRules
from pcm.model.storage import StorageModel
from pcm.model.window import Window
from pcm.solver.problem import Problem, Term


def add_connection_limits(
    problem: Problem,
    connections: Connections,
    window: Window,
    vers: RenewableModel,
    storage: StorageModel,
    rules: ReserveRules,
) -> None:
    """Keep net output, with reserves deployed either way, within each connection's limits."""
    if not connections.names:
        return
    axes = connections.names, window.times
    floor_mw = np.maximum(-connections.import_mw, connections.floor_mw(window.edges_s))
    # Summed over the VER and the stores behind a connection:
    #   ver[t] + discharge[t] - charge[t] + upward reserve[t] <= export_mw
    exports = problem.add_constraints("export_limit", axes, upper=connections.export_mw)
    #   ver[t] + discharge[t] - charge[t] - downward reserve[t] >= max(-import_mw, floor_mw[t])
    imports = problem.add_constraints("import_limit", axes, lower=floor_mw)

    def add(behind: Bools, net: list[Term], reserve: Ints) -> None:
        connection, resource = np.nonzero(behind)
        for rows, deployed in ((exports, 1.0 * rules.up), (imports, -1.0 * rules.down)):
            problem.add_terms(rows[connection], reserve[:, resource], deployed)
            for columns, sign in net:
                problem.add_terms(rows[connection], columns[resource], sign)

    add(connections.has_ver, [(vers.ver, 1)], vers.reserve)
    add(connections.has_store, storage.net, storage.reserve)
