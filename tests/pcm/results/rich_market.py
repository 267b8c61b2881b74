"""Random markets with the inputs that few systems have: losses, soft limits, outages, own constraints."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from pcm.system import components as c
from pcm.system.series import Series
from tests.pcm.results.random_market import RandomMarket

SCHEDULES = {"rating": (20, 80), "usd": (-5, 15), "inflow": (0, 12), "wanted": (0, 20), "cap": (60, 200)}


class RichMarket(RandomMarket):
    """A ``RandomMarket`` with more drawn on top of it."""

    def __init__(self, seed, **options):
        super().__init__(seed, **options)
        s = self.system
        added = np.transpose([self.wave(*ends) for ends in SCHEDULES.values()])
        old = s.schedules
        s = replace(
            s,
            schedules=Series(old.edges_s, (*old.columns, *SCHEDULES), np.hstack([old.values, added])),
            lines=tuple(map(self._rich_line, s.lines)),
            links=tuple(map(self._rich_link, s.links)),
            interfaces=tuple(
                self.changed(x, self._soft(), self._hurdles(), {"backward_schedule": "limit"})
                for x in s.interfaces
            ),
            thermal=tuple(
                self.changed(x, {"quadratic_mmbtu_per_mw2h": 0.02, "quadratic_segments": 3})
                for x in s.thermal
            ),
            storage=tuple(map(self._rich_store, s.storage)),
            reserve_requirements=tuple(
                self.changed(x, {"load_share": 0.03}, {"ver_shares": (0.1,)}) for x in s.reserve_requirements
            ),
            priced_loads=(self._priced_load(),) * self.pick(0, 1),
        )
        self.system = replace(
            s,
            **self._outages(s),
            **self._solar(s),
            **self._steps(s),
            **self._constraints(s),
            **self._by_bus(s),
        )

    def changed(self, record, *updates):
        """The record with each of the updates, or not."""
        return record.model_copy(
            update={k: v for update in updates if self.pick(0, 1) for k, v in update.items()}
        )

    def _soft(self):
        return {"overload_usd_per_mwh": self.pick(8, 200)}

    def _hurdles(self):
        return {"hurdle_usd_per_mwh": self.number(0, 4), "backward_hurdle_usd_per_mwh": self.maybe(0, 4)}

    def _rich_line(self, line):
        line = self.changed(line, {"limit_schedule": "rating"})
        if line.reactance_pu:
            shifter = {"phase_shift_deg": self.number(-1, 1), "tap_ratio": 1.05}
            return self.changed(line, shifter, self._soft())
        lossy = {"efficiency": 0.9, "limit_mw": 40.0, "emergency_mw": None}
        return self.changed(line, self.pick(lossy, self._soft()), self._hurdles(), {"backward_mw": 25.0})

    def _rich_link(self, link):
        lossy = {"efficiency": 0.9, "forward_mw": 40.0, "backward_mw": 30.0}
        return self.changed(
            link, self.pick(lossy, self._soft()), self._hurdles(), {"forward_schedule": "rating"}
        )

    def _rich_store(self, store):
        return self.changed(store, {"standing_loss_per_h": 0.01}, {"inflow_schedule": "inflow"})

    def _priced_load(self):
        return c.PricedLoad(
            name="smelter", schedule="wanted", price_usd_per_mwh=25, price_schedule="usd", **self.site()
        )

    def _span(self):
        start = self.index[48 + self.rng.integers(2, 60)].to_pydatetime()
        return {"start": start, "end": start + timedelta(hours=self.pick(1, 3.5, 9))}

    def _outages(self, s):
        batteries, paths = s.storage + s.hybrids, s.lines + s.links
        own = [
            c.Outage(unit=x.name, available_mw=self.pick(0, 3), **self._span())
            for x in batteries
            if self.pick(0, 1)
        ]
        lines = [
            c.LineOutage(line=x.name, available_mw=self.pick(0, 0, 20), **self._span())
            for x in paths
            if self.pick(0, 1)
        ]
        return {"outages": (*s.outages, *own), "line_outages": tuple(lines)}

    def _solar(self, s):
        renewables = tuple(self.changed(x, {"inverter_mw": 0.7 * x.max_mw}) for x in s.renewables)
        clipped = {x.name for x in renewables if x.inverter_mw}
        hybrids = tuple(
            self.changed(
                x, {"coupling": "dc" if x.renewable in clipped else "ac"}, {"standing_loss_per_h": 0.002}
            )
            for x in s.hybrids
        )
        return {"renewables": renewables, "hybrids": hybrids}

    def _steps(self, s):
        steps = [
            c.TieStep(tie=tie.name, direction=direction, mw=10, price_usd_per_mwh=usd, price_schedule="usd")
            for tie in s.ties
            for direction, usd in (("import", 40), ("import", 25), ("export", 20), ("export", 0))
        ]
        ties = tuple(self.changed(x, {"import_limit_mw": 30.0}, {"export_limit_mw": 0.0}) for x in s.ties)
        return {"ties": ties, "tie_steps": tuple(steps)}

    def _constraints(self, s):
        paths = [x.name for x in s.interfaces + s.links + s.lines]
        nomogram = [("output", "wind", "", 0.5), ("output", "unit0", "", 1), ("load", "", "A", -0.2)]
        nomogram += [("flow", name, "", 0.6) for name in paths[:2]]
        drawn = [
            (
                c.Constraint(name="cap", per="day", upper=self.number(300, 1200), penalty_usd=60),
                [("co2", "", "", 1)],
            ),
            (
                c.Constraint(name="pipe", upper=self.number(300, 900), penalty_usd=4),
                [("fuel", s.thermal[0].fuel, "", 1)],
            ),
            (c.Constraint(name="inertia", lower=2, penalty_usd=150), [("units_on", "", "", 1)]),
            (c.Constraint(name="nomogram", lower=-10, upper_schedule="rating", penalty_usd=30), nomogram),
            (
                c.Constraint(name="supply", upper_schedule="cap", penalty_usd=20),
                [("output", "", s.thermal[0].zone, 1)],
            ),
        ]
        kept = [pair for pair in drawn if self.pick(0, 1)]
        terms = [
            c.ConstraintTerm(constraint=row.name, quantity=quantity, of=of, zone=zone, coefficient=factor)
            for row, own in kept
            for quantity, of, zone, factor in own
        ]
        return {"constraints": tuple(row for row, _ in kept), "constraint_terms": tuple(terms)}

    def _by_bus(self, s):
        """Zone A's load goes to its first bus."""
        if self.pick(0, 1):
            return {}
        names = tuple("A0" if name == "A" else name for name in s.load_actual.columns)
        return {
            name: Series(x.edges_s, names, x.values)
            for name in ("load_actual", "load_forecast")
            if (x := getattr(s, name))
        }
