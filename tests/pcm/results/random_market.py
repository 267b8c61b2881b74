"""Seeded random small markets that between them use every field of the input."""

import os
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from pcm.market.offers import OfferCurve
from pcm.system import components as c
from pcm.system.market_settings import Cycle, MarketSettings
from pcm.system.series import Series
from pcm.system.system import System

TIMEZONE = "America/New_York"
# A plain day, the eves and days of both clock changes, a month's end, a year's end and a leap day.
FIRST_DAYS = "2019-07-10 2019-03-09 2019-03-10 2019-11-02 2019-11-03 2019-07-31 2019-12-31 2020-02-28"
HYBRID_OPTIONS = ("2R", "2R_linked", "2R_self_scheduled", "1R", "1R_checked", "1R_self_scheduled")
STORAGE_OPTIONS = ("market_managed", "self_managed", "self_scheduled", "soc_lite")
PLANS = ("storage_follow", "hybrid_balance", "reoptimise")
NETWORKS = ("zonal", "nodal", "nodal_n1", "copper_plate")
REAL_TIMES = (
    ({},),
    ({"commits": False},),
    ({"look_ahead_min": 120},),
    ({"step_min": 30, "look_ahead_min": 30},),
    ({"step_min": 15, "look_ahead_min": 30}, {"step_min": 5, "look_ahead_min": 5, "commits": False}),
)
PRODUCTS = (
    c.ReserveProduct(name="regulation", direction="both", response_min=5, duration_min=30, shares_ramp=True),
    c.ReserveProduct(name="spin", response_min=10),
    c.ReserveProduct(name="ten", response_min=10, supplied_by="offline"),
    c.ReserveProduct(name="thirty", response_min=30, supplied_by="any", duration_min=120),
    c.ReserveProduct(name="down", direction="down", response_min=15),
    c.ReserveProduct(name="slow"),
)


def seeds(*usual):
    """The given seeds, which are ones that solve quickly, or the range in PCM_SEEDS, such as 0:200."""
    wide = os.environ.get("PCM_SEEDS")
    return range(*map(int, wide.split(":"))) if wide else usual


@dataclass(frozen=True)
class RandomBidder:
    """Offers random curves within a range, the same for the same day."""

    seed: int
    least_mw: float
    most_mw: float
    steps: int
    hours: int

    def offer(self, day, stored_mwh):
        rng = np.random.default_rng([self.seed, day.toordinal()])
        counts = rng.integers(1, self.steps + 1, self.hours)
        draws = [(rng.uniform(-10, 70, n), rng.uniform(self.least_mw, self.most_mw, n)) for n in counts]
        return [OfferCurve(*(tuple(sorted(values.tolist())) for values in draw)) for draw in draws]


class RandomMarket:
    """A ``system``, its ``settings``, ``bidders`` and ``first_day``. Keywords replace drawn settings."""

    def __init__(self, seed, *, storage_options=STORAGE_OPTIONS, look_ahead_h=None, **settings):
        self.rng = np.random.default_rng(seed)
        self.first_day = date.fromisoformat(self.pick(*FIRST_DAYS.split()))
        start = pd.Timestamp(self.first_day - timedelta(1), tz=TIMEZONE)
        self.index = pd.date_range(start, start + pd.DateOffset(days=5), freq="30min", inclusive="left")
        self.zones = ["A", "B", "C"][: self.pick(1, 2, 3, 3)]
        self.buses = {f"{zone}{i}": zone for zone in self.zones for i in range(self.pick(1, 2))}
        self.settings = self._settings(seed, look_ahead_h, settings)
        self.system = self._system(storage_options)
        self.bidders = self._bidders(seed)

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def number(self, low, high):
        return round(float(self.rng.uniform(low, high)), 2)

    def maybe(self, low, high):
        return self.pick(None, self.number(low, high))

    def site(self):
        bus = self.pick(*self.buses)
        return {"bus": bus, "zone": self.buses[bus]}

    def wave(self, low, high):
        phase = 2 * np.pi * (np.arange(len(self.index)) / 48 + self.rng.random())
        return low + (high - low) * (0.5 + 0.4 * np.sin(phase) + self.rng.uniform(-0.1, 0.1, len(phase)))

    def series(self, columns):
        return Series.from_frame(pd.DataFrame(columns, self.index))

    def _settings(self, seed, look_ahead_h, given):
        drawn_h = self.pick(0, 0, 6, 26)
        look_ahead_min = 60 * (drawn_h if look_ahead_h is None else look_ahead_h)
        roles = self.pick(["day_ahead"], ["day_ahead"], ["day_ahead", "reliability"])
        cycles = [Cycle(name=role, role=role, look_ahead_min=look_ahead_min) for role in roles]
        real_time = self.pick(*REAL_TIMES[:3], *REAL_TIMES)
        cycles += [Cycle(name=f"rt{i}", role="real_time", **cycle) for i, cycle in enumerate(real_time)]
        drawn = {
            "cycles": tuple(cycles),
            "network": self.pick("zonal", *NETWORKS),
            "pricing": self.pick("lmp", "fast_start"),
            "quality": self.pick("fast", "standard", "exact"),
            "forced_outage_seed": self.pick(None, seed),
            "tie_break_seed": self.pick(0, seed),
            "band_soc": self.pick("real_time", "day_ahead"),
            "day_ahead_lead_h": self.pick(13, 1.5),
            "known_soc": ("exact", "gate_closure", "exact", "band")[seed % 4],
        }
        return MarketSettings(**drawn | given)

    def _system(self, storage_options):
        thermal = [self._unit(f"unit{i}") for i in range(self.pick(2, 3, 3))]
        thermal += [thermal[-1].model_copy(update={"name": "twin"})] * self.pick(0, 1)
        peak_mw = sum(unit.max_mw for unit in thermal) * self.number(0.6, 1.1) / len(self.zones)
        load = {zone: self.wave(0.3 * peak_mw, peak_mw) for zone in self.zones}
        profiles = {"wind": self.wave(0, 1), "sun": self.wave(-0.8, 1).clip(0)}
        forecasts = {name: (share + self.wave(-0.2, 0.2)).clip(0, 1) for name, share in profiles.items()}
        schedules = {"tie": (-20, 40), "limit": (40, 90), "floor": (-10, 0), "need": (5, 25)}
        months = pd.date_range(self.first_day.replace(day=1) - pd.DateOffset(months=1), periods=5, freq="MS")
        water = {"dam": self.rng.uniform(6, 25, 5) * 744}
        return System(
            timezone=TIMEZONE,
            co2_usd_per_t=self.pick(0, 20),
            zones=tuple(c.Zone(name=name) for name in self.zones),
            fuels=(
                c.Fuel(name="gas", co2_t_per_mmbtu=0.05),
                c.Fuel(name="oil", price_usd_per_mmbtu=5, co2_t_per_mmbtu=0.07),
            ),
            thermal=tuple(thermal),
            outages=tuple(self._outage(self.pick(*thermal)) for _ in range(self.pick(0, 1, 3))),
            hydro=(c.Hydro(name="dam", min_mw=self.pick(0, 5), max_mw=40, **self.site()),) * self.pick(0, 1),
            load_actual=self.series(load),
            load_forecast=self.series({zone: mw * self.wave(0.9, 1.1) for zone, mw in load.items()}),
            profile_actual=self.series(profiles | {"least": 0.2 * profiles["wind"]}),
            profile_forecast=self.series(forecasts | {"least": 0.2 * forecasts["wind"]}),
            schedules=self.series({name: self.wave(*ends) for name, ends in schedules.items()}),
            fuel_prices=self.series({"gas": self.wave(2, 3), "gas:A": self.wave(2.5, 3.5)}),
            hydro_energy=Series.from_frame(pd.DataFrame(water, months.tz_localize(TIMEZONE))),
            **self._network(),
            **self._plants(storage_options),
            **self._reserves(),
        )

    def _unit(self, name):
        max_mw = self.number(30, 120)
        min_mw = self.pick(0, max_mw, *[round(max_mw * self.number(0.2, 0.6), 2)] * 4)
        segments, categories = 1 if min_mw == max_mw else self.pick(1, 2, 3), self.pick(1, 2, 3)
        on_mw = min(self.number(min_mw, max_mw), max_mw)
        initial = self.pick(
            {}, {"initial_on": False}, {"initial_on": True}, {"initial_on": True, "initial_mw": on_mw}
        )
        if initial:
            initial["initial_age_h"] = self.pick(None, 1, 2.5)
        return c.Thermal(
            name=name,
            technology="turbine" if name == "unit1" else "steam",
            fuel=self.pick("gas", "gas", "oil"),
            min_mw=min_mw,
            max_mw=max_mw,
            no_load_mmbtu_per_h=self.number(0, 60),
            heat_rate_mmbtu_per_mwh=sorted(self.number(6, 13) for _ in range(segments)),
            heat_rate_steps_mw=np.linspace(min_mw, max_mw, segments + 1)[1:-1].tolist(),
            om_usd_per_mwh=self.number(0, 4),
            start_cost_usd=sorted(self.number(0, 900) for _ in range(categories)),
            start_mmbtu=self.pick((), sorted(self.number(0, 80) for _ in range(categories))),
            start_steps_h=self.pick((2, 8), (3.5, 12))[: categories - 1],
            stop_cost_usd=self.pick(0, 100),
            min_up_h=self.pick(0, 1, 2.5, 6, 30),
            min_down_h=self.pick(0, 1, 2.5, 6, 24),
            ramp_up_mw_per_min=self.pick(None, self.number(0.1, 0.5), self.number(1, 4)),
            ramp_down_mw_per_min=self.pick(None, self.maybe(0.1, 1)),
            start_limit_mw=self.maybe(min_mw, max_mw),
            stop_limit_mw=self.maybe(min_mw, max_mw),
            notice_min=self.pick(5, 10, 30, 60, 240, 1000),
            must_run=initial.get("initial_on", True) and self.rng.random() < 0.15,
            forced_outage_rate=self.pick(0, 0.2),
            repair_h=5,
            **initial,
            **self.site(),
        )

    def _outage(self, unit):
        start = self.index[48 + self.rng.integers(2, 90)].to_pydatetime() + timedelta(
            minutes=self.pick(0, 10)
        )
        end = start + timedelta(hours=self.pick(1, 3.5, 20))
        return c.Outage(
            unit=unit.name,
            start=start,
            end=end,
            available_mw=self.pick(0, self.number(unit.min_mw, unit.max_mw)),
        )

    def _network(self):
        buses = list(self.buses)
        ends = list(pairwise(buses))
        ends += [self.rng.choice(buses, 2, replace=False).tolist() for _ in range(self.pick(0, 2, 3)) if ends]
        lines = [
            c.Line(
                name=f"line{i}",
                from_bus=a,
                to_bus=b,
                reactance_pu=self.number(0.05, 0.3) if self.rng.random() < 0.85 else None,
                limit_mw=(limit_mw := self.pick(None, *[self.number(30, 100)] * 3)),
                emergency_mw=limit_mw and self.pick(None, 1.2 * limit_mw),
            )
            for i, (a, b) in enumerate(ends)
        ]
        links = [
            c.Link(
                name=a + b,
                from_zone=a,
                to_zone=b,
                forward_mw=self.maybe(10, 80),
                backward_mw=self.maybe(10, 80),
            )
            for a, b in ("AB", "BC", "CA")[: (0, 1, self.pick(2, 3))[len(self.zones) - 1]]
        ]
        if self.settings.network.startswith("nodal") or self.rng.random() < 0.25:
            links = []
        members = [k.name for k in links or lines if links or self.buses[k.from_bus] != self.buses[k.to_bus]]
        tie = (c.Tie(name="tie", **self.site()),) * self.pick(0, 1)
        interface = c.Interface(
            name="cut",
            links=members[:1],
            reversed_links=members[1:2],
            ties=[row.name for row in tie],
            backward_mw=self.maybe(30, 80),
            **self.pick({"forward_mw": 50}, {"forward_schedule": "limit"}),
        )
        return {
            "buses": tuple(
                c.Bus(name=b, zone=z, load_weight=self.pick(1, 2) if b.endswith("0") else self.pick(0, 1))
                for b, z in self.buses.items()
            ),
            "lines": tuple(lines),
            "links": tuple(links),
            "ties": tie,
            "interfaces": (interface,) * (self.pick(0, 1) if members else 0),
        }

    def _battery(self):
        discharge_mw = self.number(5, 30)
        return {
            "discharge_mw": discharge_mw,
            "charge_mw": self.maybe(8, 30),
            "energy_mwh": discharge_mw * self.pick(1, 4),
            "charge_efficiency": self.pick(0.85, 1),
            "discharge_efficiency": self.pick(1, 0.9),
            "min_soc": self.pick(0, 0.1),
            "max_soc": self.pick(1, 0.9),
            "initial_soc": self.pick(0.1, 0.5, 0.9),
            "degradation_usd_per_mwh": self.pick(0, 3),
            "cycles_per_day": self.pick(None, None, 1),
        }

    def _renewable(self, name, **fields):
        profile, offer = self.pick("wind", "sun"), self.pick(0, -25, 4)
        return c.Renewable(
            name=name, max_mw=self.number(20, 80), profile=profile, offer_usd_per_mwh=offer, **fields
        )

    def _plants(self, storage_options):
        yard = self.site()
        connections = (
            c.Connection(name="outer", export_mw=self.number(40, 90), import_mw=self.maybe(10, 30)),
            c.Connection(name="inner", export_mw=self.number(20, 60), parent="outer"),
        )

        def place():
            connection = self.pick("", "", "", "inner", "outer")
            return connection, yard if connection else self.site()

        connection, site = place()
        free = self._renewable("free", connection=connection, **site)
        must_take = self.pick({}, {"profile": "wind", "min_profile": "least", "connection": ""})
        renewables = [free.model_copy(update=must_take)]
        hybrids, storage = [], []
        for i in range(self.pick(0, 1, 2, 2)):
            connection, site = place()
            renewables.append(self._renewable(f"ver{i}", **site))
            option = self.pick(*HYBRID_OPTIONS)
            grid_charging = option == "2R" or (option != "2R_linked" and self.pick(True, False))
            hybrids.append(
                c.Hybrid(
                    name=f"hybrid{i}",
                    renewable=f"ver{i}",
                    participation=option,
                    plan=self.pick(*PLANS[: 2 if "self_scheduled" in option else 3]),
                    grid_charging=grid_charging,
                    floor_schedule="" if grid_charging else self.pick("", "floor"),
                    poi_mw=self.maybe(15, 80),
                    poi_import_mw=self.maybe(3, 20),
                    offers_reserves=self.pick(True, False),
                    regulation_cap_mw=self.maybe(1, 5),
                    connection=connection,
                    **self._battery(),
                )
            )
        for i in range(self.pick(0, 1, 1, 2)):
            connection, site = place()
            option = self.pick(*storage_options)
            end = (
                self.pick({}, {"end_soc": 0.6}, {"end_value_usd_per_mwh": 30})
                if option == "market_managed"
                else {}
            )
            storage.append(
                c.Storage(
                    name=f"store{i}",
                    participation=option,
                    connection=connection,
                    **site,
                    **end,
                    **self._battery(),
                )
            )
        tables = {
            "renewables": renewables,
            "hybrids": hybrids,
            "storage": storage,
            "connections": connections,
        }
        return {name: tuple(rows) for name, rows in tables.items()}

    def _reserves(self):
        products = [product for product in PRODUCTS if self.rng.random() < 0.6] * self.pick(0, 1, 1)
        names = [product.name for product in products]
        requirements = [
            c.ReserveRequirement(
                name=f"need_{name}",
                products=self.pick([name], names[: i + 1]) if name != "down" else [name],
                zones=self.pick((), (), self.zones[:1]),
                **self.pick({"mw": self.number(3, 30)}, {"schedule": "need"}),
                **self.pick(
                    {"shortage_usd_per_mwh": (300,)},
                    {"shortage_usd_per_mwh": (25, 700), "shortage_steps_mw": (4,)},
                ),
            )
            for i, name in enumerate(names)
        ]
        offers = [
            c.ReserveOffer(
                seller=seller, product=name, price_usd_per_mwh=self.pick(0, 2, 5), max_share=self.pick(1, 0.2)
            )
            for seller in ("steam", "turbine", "unit0", "wind", "hydro", "battery", "hybrid")
            for name in names
            if self.rng.random() < 0.6
        ]
        tables = {
            "reserve_products": products,
            "reserve_requirements": requirements,
            "reserve_offers": offers,
        }
        return {name: tuple(rows) for name, rows in tables.items()}

    def _bidders(self, seed):
        bidders = {}
        for i, plant in enumerate(self.system.storage + self.system.hybrids):
            option = plant.participation
            if option not in ("2R", "2R_linked", "market_managed"):
                ver_mw = self.system.renewable_of(plant).max_mw if option.startswith("1R") else 0
                limits = (-plant.charge_limit_mw, plant.discharge_mw + ver_mw)
                steps = 1 if "self_scheduled" in option else 4
                bidders[plant.name] = RandomBidder(10 * seed + i, *limits, steps, self.pick(25, 49))
        return bidders
