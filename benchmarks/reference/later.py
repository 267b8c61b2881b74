"""What a window's leftover water and long storage are worth. The package's long-term plan gives the steps."""

from benchmarks.reference.window import Term, Window
from pcm.market.context import Context
from pcm.market.long_term import Steps, energy_steps, plan_after, water_steps
from pcm.model.window import Window as Intervals
from pcm.system.long_term import is_long


def kept_mwh(window: Window, context: Context) -> dict[str, Term]:
    """Return, by plant, the energy that is kept for later, and earn its value."""
    fleet, after_s = context.fleet, int(window.edges_s[-1])
    plan = plan_after(context, Intervals(window.edges_s, len(window.hours), window.system.timezone))
    if plan is None:
        return {}
    kept = {}
    if steps := water_steps(fleet.hydro, plan, after_s):
        kept |= _valued(window, fleet.hydro.names, steps)
    for i, store in enumerate(window.system.storage):
        if is_long(store):
            kept |= _valued(window, [store.name], energy_steps(fleet.stores, i, plan, after_s))
    return kept


def _valued(window: Window, names: list[str], steps: Steps) -> dict[str, Term]:
    window.costs.append(steps.planned_usd)
    return {
        name: sum(window.variable(0, mwh, -usd) for mwh, usd in zip(sizes, values, strict=True))
        for name, sizes, values in zip(names, steps.mwh.tolist(), steps.usd_per_mwh.tolist(), strict=True)
    }
