"""Lines and transformers: their impedances and limits as PyPSA works them out."""

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.formats.instances.draft import Draft, varies
from pcm.formats.pypsa.network import Network
from pcm.formats.pypsa.standard_types import LINE_COLUMNS, LINE_TYPES, TRANSFORMER_COLUMNS, TRANSFORMER_TYPES
from pcm.formats.pypsa.tables import Table
from pcm.system.components.grid import BASE_MVA


def times_rating(per_unit: Floats, rating: Floats) -> Floats:
    """Multiply, with none of an infinite rating as zero."""
    return per_unit * np.where(per_unit == 0, 0.0, rating)


def add_branches(draft: Draft, network: Network) -> None:
    """Add the lines, then the transformers."""
    buses, lines, transformers = network["buses"], network["lines"], network["transformers"]
    carrier = dict(zip(buses.names, buses.text("carrier"), strict=True))
    is_ac = {}
    for table in (lines, transformers):
        ends = np.array([[carrier[bus] == "AC" for bus in table.text(end)] for end in ("bus0", "bus1")], bool)
        table.refuse(ends[0] != ends[1], "The carrier", "is AC at one end only", "Join the two with a link")
        is_ac[table.kind] = ends[0][:, None]
    transformers.refuse(~is_ac["transformers"], "The carrier", "is not AC", "Make it a line or a link")

    line_pu = _line_impedance(network, is_ac["lines"])
    transformer_pu, rating_mw, shift_deg = _transformer_values(network)
    _refuse_short_circuits([(lines, line_pu), (transformers, transformer_pu)])
    # PyPSA limits the angle of a line whose own carrier, or else whose bus's, is AC.
    own_carrier = lines.text("carrier")[:, None]
    has_angle = is_ac["lines"] & ((own_carrier == "") | (own_carrier == "AC"))
    line_angle = np.where(has_angle, lines.number("v_ang_max"), np.inf)
    _add(draft, lines, is_ac["lines"], line_pu, lines.number("s_nom"), line_angle, np.zeros((len(lines), 1)))
    angle = transformers.number("v_ang_max")
    _add(draft, transformers, is_ac["transformers"], transformer_pu, rating_mw, angle, shift_deg)


def _of_type(
    table: Table, own: Table, standard: dict[str, tuple[float, ...]], columns: tuple[str, ...]
) -> tuple[Bools, Floats]:
    """Return which branches have a type, and its (column, branch, 1) figures. Others get ones."""
    figures = np.hstack([own.number(column) for column in columns])
    types = dict(zip(own.names, figures, strict=True)) | standard | {"": (1.0,) * len(columns)}
    names = table.text("type")
    unknown = np.array([name not in types for name in names], dtype=bool)
    table.refuse(unknown, "type", "is neither standard nor in the file", f"Add it to {own.kind}, or clear it")
    values = np.array([types[name] for name in names]).reshape(len(table), len(columns))
    typed = (names != "")[:, None]
    table.refuse(typed & (table.number("num_parallel") <= 0), "num_parallel", "is not above 0", "Correct it")
    return typed, values.T[:, :, None]


def _line_impedance(network: Network, is_ac: Bools) -> Floats:
    """Return reactance, or in a DC grid resistance, per unit of 1 MVA."""
    lines, buses = network["lines"], network["buses"]
    typed, (r_per_km, x_per_km) = _of_type(lines, network["line_types"], LINE_TYPES, LINE_COLUMNS)
    km = lines.number("length") / np.where(typed, lines.number("num_parallel"), 1.0)
    given_ohm = np.where(is_ac, lines.number("x"), lines.number("r"))
    ohm = np.where(typed, np.where(is_ac, x_per_km, r_per_km) * km, given_ohm)
    kv_of = dict(zip(buses.names, buses.number("v_nom")[:, 0], strict=True))
    kv = np.array([kv_of[bus] for bus in lines.text("bus0")])[:, None]
    lines.refuse(kv == 0, "The v_nom at bus0", "is 0", "Give the bus's voltage in kV")
    return ohm / kv**2


def _transformer_values(network: Network) -> tuple[Floats, Floats, Floats]:
    """Return reactance per unit of 1 MVA with the tap in it, the rating and the phase shift."""
    table, own = network["transformers"], network["transformer_types"]
    typed, figures = _of_type(table, own, TRANSFORMER_TYPES, TRANSFORMER_COLUMNS)
    type_mw, vsc, vscr, type_deg, tap_neutral, tap_step = figures
    type_x = np.sqrt(abs(vsc**2 - vscr**2)) / 100 / np.where(typed, table.number("num_parallel"), 1.0)
    type_tap = 1 + (table.number("tap_position") - tap_neutral) * tap_step / 100
    rating_mw = np.where(typed, type_mw, table.number("s_nom"))
    table.refuse(rating_mw <= 0, "s_nom", "is not above 0", "Give it, since x is per unit of it")
    shift_deg = table.timed("phase_shift")
    table.refuse(varies(shift_deg), "phase_shift", "varies in time, which is not modelled", "Give one value")
    in_series = np.isin(table.names, table.stored.series.get("phase_shift", [[]])[0])[:, None]
    reactance = np.where(typed, type_x * type_tap, table.number("x") * table.number("tap_ratio")) / rating_mw
    return reactance, rating_mw, np.where(typed & ~in_series, type_deg, shift_deg[:, :1])


def _refuse_short_circuits(branches: list[tuple[Table, Floats]]) -> None:
    """A branch with no impedance carries any flow, unless it closes a loop with branches that have one."""
    if all(pu.all() for _, pu in branches):
        return
    import networkx as nx

    ends = [list(zip(table.text("bus0"), table.text("bus1"), strict=True)) for table, _ in branches]
    graph, impeded = nx.Graph(), set()
    for pairs, (_, pu) in zip(ends, branches, strict=True):
        graph.add_edges_from(pairs)
        impeded |= {frozenset(pair) for pair, value in zip(pairs, pu[:, 0], strict=True) if value}
    for edges in nx.biconnected_component_edges(graph):
        if not impeded.isdisjoint(mesh := set(map(frozenset, edges))):
            impeded |= mesh
    for pairs, (table, pu) in zip(ends, branches, strict=True):
        wrong = np.array([frozenset(pair) in impeded for pair in pairs], dtype=bool) & (pu[:, 0] == 0)
        table.refuse(wrong, "x, or in a DC grid r,", "is 0 in a loop", "Give a small one, or merge the buses")


def _add(
    draft: Draft,
    table: Table,
    is_ac: Bools,
    pu: Floats,
    rating_mw: Floats,
    angle_deg: Floats,
    shift_deg: Floats,
) -> None:
    limit_mw = times_rating(table.timed("s_max_pu"), rating_mw)
    table.refuse(limit_mw < 0, "s_nom times s_max_pu", "is negative", "Correct either")
    # flow = (angle - shift) / x, so a limit on the angle is one on flow.
    x = np.where(pu == 0, 1.0, pu)
    reach_mw, shifted_mw = np.where(pu == 0, np.inf, np.radians(angle_deg) / x), np.radians(shift_deg) / x
    low_mw = np.maximum(-limit_mw, np.where(np.isinf(reach_mw), -np.inf, -reach_mw - shifted_mw))
    high_mw = np.minimum(limit_mw, np.where(np.isinf(reach_mw), np.inf, reach_mw - shifted_mw))
    prefix = "transformer " * (table.kind == "transformers")
    for i, (name, bus0, bus1) in enumerate(
        zip(table.names, table.text("bus0"), table.text("bus1"), strict=True)
    ):
        impedance = {"reactance_pu" if is_ac[i, 0] else "dc_resistance_pu": BASE_MVA * pu[i, 0] or None}
        if bus0 != bus1:
            draft.add_line(
                prefix + name,
                low_mw[i],
                high_mw[i],
                from_bus=bus0,
                to_bus=bus1,
                phase_shift_deg=shift_deg[i, 0] if pu[i, 0] else 0.0,
                **impedance,
            )
