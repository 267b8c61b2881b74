"""Load by zone or by bus, priced load, and ties."""

from benchmarks.reference.window import Window
from pcm.system.components import Bus

CUT_SHARE = 0.98


def zone_load_mw(window: Window, zone: str) -> list[float]:
    """Return a zone's own column, or else the sum of its buses'."""
    load = window.system.load(forecast=True)
    if zone in load.columns:
        return window.data(load, zone)
    buses = [_bus_load_mw(window, bus) for bus in window.system.buses if bus.zone == zone]
    return [sum(hour) for hour in zip(*buses, strict=True)]


def _bus_load_mw(window: Window, bus: Bus) -> list[float]:
    load = window.system.load(forecast=True)
    if bus.zone in load.columns:
        weight = sum(other.load_weight for other in window.system.buses if other.zone == bus.zone)
        return window.data(load, bus.zone, bus.load_weight / (weight or 1))
    return window.data(load, bus.name) if bus.name in load.columns else window.scheduled("", 0.0)


def loads_mw(window: Window) -> dict[str, list[float]]:
    """Return each node's hourly load."""
    if window.nodal:
        return {bus.name: _bus_load_mw(window, bus) for bus in window.system.buses}
    return {zone.name: zone_load_mw(window, zone.name) for zone in window.system.zones}


def add_priced_loads(window: Window) -> None:
    """Load that is not served costs its bid."""
    for load in window.system.priced_loads:
        added_usd = window.scheduled(load.price_schedule, 0.0)
        for t, mw in enumerate(window.scheduled(load.schedule, load.mw)):
            dropped = window.variable(0, mw, load.price_usd_per_mwh + added_usd[t])
            window.injections[load.bus if window.nodal else load.zone, t].append(dropped - mw)


def add_ties(window: Window) -> None:
    """A tie leaves its schedule by its steps, or gives up an export just before load is shed."""
    system = window.system
    for tie in system.ties:
        steps = [(s, window.scheduled(s.price_schedule, 0.0)) for s in system.tie_steps if s.tie == tie.name]
        for t, scheduled_mw in enumerate(window.data(system.schedules, tie.name)):
            cut = window.variable(0, max(-scheduled_mw, 0), CUT_SHARE * window.settings.unserved_usd_per_mwh)
            window.model.unserved.append(cut / 2)
            mw = scheduled_mw + cut
            for step, added_usd in steps:
                sign = 1 if step.direction == "import" else -1
                mw += sign * window.variable(0, step.mw, sign * (step.price_usd_per_mwh + added_usd[t]))
            if tie.import_limit_mw is not None:
                window.require(mw <= max(tie.import_limit_mw, scheduled_mw))
            if tie.export_limit_mw is not None:
                window.require(mw >= min(-tie.export_limit_mw, scheduled_mw))
            window.inject(tie, t, mw)
