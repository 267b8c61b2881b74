"""pcm flex: how much flexibility a plant or a portfolio can sell."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from cases.cli.flex_options import (
    AsJson,
    BatteryMw,
    ChargeEfficiency,
    ChargeMw,
    DischargeEfficiency,
    Figure,
    Irradiance,
    Kind,
    LoadMw,
    Method,
    Mode,
    PvMw,
    Solar,
    Sweep,
    record,
    solar_samples,
)
from cases.cli.flex_output import draw, show
from pcm.errors import InputError

app = typer.Typer(help="How much flexibility a plant or a portfolio can sell.", no_args_is_help=True)


@app.command()
def envelope(
    battery_mw: BatteryMw,
    pv_mw: PvMw = 0.0,
    load_mw: LoadMw = 0.0,
    charge_mw: ChargeMw = None,
    irradiance: Irradiance = None,
    solar: Solar = None,
    figure: Figure = None,
    as_json: AsJson = False,
) -> None:
    """Show nominal output and the range around it, in each of the five operating modes.

    With a solar file: mean nominal output, and the range that holds throughout.
    """
    import numpy as np
    import pandas as pd

    from bidding import flexibility as flex
    from pcm.system.components import Battery

    # Stored energy plays no part in an envelope.
    battery = record(
        Battery, {"discharge_mw": "battery_mw"}, discharge_mw=battery_mw, charge_mw=charge_mw, energy_mwh=1
    )
    plant = record(flex.SolarPlant, battery=battery, load_mw=load_mw)
    samples = solar_samples(pv_mw, irradiance, solar)
    result: dict[str, Any] = {}
    for mode in flex.MODES:
        span = flex.envelope(plant.model_copy(update={"mode": mode}), samples.values if samples else pv_mw)
        result[mode] = {"p0": span.p0.mean(), "dp_min": span.dp_min.max(), "dp_max": span.dp_max.min()}
    if samples:
        draw(figure, lambda: flex.envelope_figure(plant, samples.values, samples.seconds / 3600))
    else:
        draw(figure, lambda: flex.envelope_figure(plant, np.linspace(0, pv_mw or load_mw or 1, 101)))
    rows = [(f"{mode}  {text}", *result[mode].values()) for mode, text in flex.MODES.items()]
    show(as_json, result, pd.DataFrame(rows, columns=["mode", "nominal_mw", "down_mw", "up_mw"]))


@app.command()
def track(
    signal: Annotated[Path, Argument(help="Table of evenly spaced times and a signal from -1 to 1.")],
    battery_mw: BatteryMw,
    battery_mwh: Annotated[float, Option(help="Energy that the battery holds when full.")],
    pv_mw: PvMw = 0.0,
    load_mw: LoadMw = 0.0,
    irradiance: Irradiance = None,
    solar: Solar = None,
    mode: Annotated[Mode, Option(case_sensitive=False, help="Operating mode.")] = Mode.S1,
    charge_mw: ChargeMw = None,
    charge_efficiency: ChargeEfficiency = 0.85,
    discharge_efficiency: DischargeEfficiency = 1.0,
    soc: Annotated[float, Option(help="State of charge at the start, as a share.")] = 0.5,
    min_soc: Annotated[float, Option(help="Lowest state of charge.")] = 0.0,
    max_soc: Annotated[float, Option(help="Highest state of charge.")] = 1.0,
    capacity_mw: Annotated[float | None, Option(min=0, help="Regulation sold, in place of --bid.")] = None,
    bid: Annotated[
        str | None, Option(help="Size each hour's bid: safe (default), widest, mean, p75, ...")
    ] = None,
    band: Annotated[tuple[float, float] | None, Option(metavar="LOW HIGH", help="Correct SoC drift.")] = None,
    buffer: Annotated[
        float | None, Option(help="Width of the band's tapers. Default: a tenth of it.")
    ] = None,
    capacity_price: Annotated[float, Option(min=0, help="$ per MW and hour.")] = 0.0,
    mileage_price: Annotated[float, Option(min=0, help="$ per MW of travel.")] = 0.0,
    from_hour: Annotated[float, Option(min=0, help="Skip this many hours of the files.")] = 0.0,
    hours: Annotated[float | None, Option(min=0, help="Stop after this many hours.")] = None,
    optimal: Annotated[bool, Option("--optimal", help="Also find the best score with foresight.")] = False,
    time_limit: Annotated[float, Option(help="Seconds allowed for --optimal.")] = 60.0,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Write every step to this file.")] = None,
    figure: Figure = None,
    as_json: AsJson = False,
) -> None:
    """Follow a regulation signal with the real-time rule, and show each hour's score and pay."""
    from bidding import flexibility as flex
    from pcm.formats.tables.table import write_table
    from pcm.system.components import Battery

    if capacity_mw is not None and bid:
        raise InputError("--capacity-mw and --bid both set the capacity. Keep one")
    if buffer is not None and not band:
        raise InputError("--buffer belongs to a band. Add --band LOW HIGH")
    fields = {"discharge_mw": battery_mw, "charge_mw": charge_mw, "energy_mwh": battery_mwh}
    fields |= {"charge_efficiency": charge_efficiency, "discharge_efficiency": discharge_efficiency}
    flags = {"discharge_mw": "battery_mw", "energy_mwh": "battery_mwh", "initial_soc": "soc"}
    battery = record(Battery, flags, **fields, initial_soc=soc, min_soc=min_soc, max_soc=max_soc)
    plant = record(flex.SolarPlant, battery=battery, load_mw=load_mw, mode=mode.value)
    drift = band and record(
        flex.SocBand, {"low": "band", "high": "band"}, low=band[0], high=band[1], buffer=buffer
    )
    whole, samples = flex.read_samples(signal, -1, 1), solar_samples(pv_mw, irradiance, solar)
    part = whole.part(from_hour, hours)
    task: dict[str, Any] = {"signal": part.values, "pv_mw": samples.at(part.seconds) if samples else pv_mw}
    task |= {"capacity_mw": bid or "safe" if capacity_mw is None else capacity_mw, "step_s": whole.step_s()}

    run = flex.track(plant, **task, band=drift)
    table = run.hourly(capacity_price, mileage_price).reset_index()
    totals = {
        "score": run.score,
        **table[["mileage", "payment_usd"]].sum(),
        "end_soc": table["end_soc"].iloc[-1],
    }
    best = flex.track_optimally(plant, **task, time_limit_s=time_limit) if optimal else None
    if best:
        totals |= {"optimal_score": best.score, "optimal_score_bound": best.score_bound}
    draw(figure, lambda: flex.tracking_figure(run, best))
    if out:
        write_table(run.steps.reset_index(), out)
    show(as_json, {**totals, "hours": table}, table, totals)


@app.command()
def contract(
    usable_mwh: Annotated[float, Option(help="Energy between the lowest and highest state of charge.")],
    discharge_mw: BatteryMw,
    charge_mw: ChargeMw = None,
    stored_mwh: Annotated[float | None, Option(help="Usable energy at the start. Default: half.")] = None,
    charge_efficiency: ChargeEfficiency = 0.85,
    discharge_efficiency: DischargeEfficiency = 1.0,
    kind: Annotated[Kind, Option(help="What the operator promises about its signal.")] = Kind.ENERGY_NEUTRAL,
    method: Annotated[Method, Option(help="The exact method never pays less.")] = Method.PAPER,
    slots: Annotated[int, Option(help="Number of signals in a contract.")] = 12,
    slot_hours: Annotated[float, Option(help="Time that each holds.", show_default="1/12")] = 1 / 12,
    price_up: Annotated[float, Option(min=0, help="$ per MW and hour.")] = 1.0,
    price_down: Annotated[float, Option(min=0, help="$ per MW and hour.")] = 1.0,
    details: Annotated[bool, Option("--details", help="Add the best start and the worst signals.")] = False,
    contracts: Annotated[int | None, Option(min=1, max=10_000, help="Bound a series of this many.")] = None,
    sweep: Annotated[Sweep | None, Option(help="Compare the kinds, over 10 contracts by default.")] = None,
    figure: Figure = None,
    as_json: AsJson = False,
) -> None:
    """Show the best regulation offer that a battery can keep, whatever signal the contract admits."""
    import pandas as pd

    from bidding import flexibility as flex
    from pcm.system.components import Battery

    fields = {"energy_mwh": usable_mwh, "discharge_mw": discharge_mw, "charge_mw": charge_mw}
    fields |= {"charge_efficiency": charge_efficiency, "discharge_efficiency": discharge_efficiency}
    battery = record(Battery, {"energy_mwh": "usable_mwh"}, **fields)
    if stored_mwh is not None and not 0 <= stored_mwh <= usable_mwh:
        raise InputError(f"--stored-mwh is {stored_mwh:g}. It must be from 0 to --usable-mwh, {usable_mwh:g}")
    soc = None if stored_mwh is None else stored_mwh / usable_mwh
    terms = record(
        flex.RegulationContract, kind=kind.value, slots=slots, slot_hours=slot_hours, start_soc=soc
    )
    prices = {"price_up": price_up, "price_down": price_down}
    offer = flex.best_offer(battery, terms, method=method.value, **prices)
    totals, tables = asdict(offer), {}
    if details:
        worst = flex.worst_case(battery, terms, offer.up_mw, offer.down_mw)
        totals["best_stored_mwh"] = flex.best_stored_mwh(battery, terms, **prices)
        totals |= {"symmetric_mw": flex.regulation_cap_mw(battery, terms)}
        totals |= {"worst_rise_mwh": worst.rise_mwh, "worst_fall_mwh": worst.fall_mwh}
        signals = {
            "slot": range(1, slots + 1),
            "filling_mw": worst.filling_mw,
            "draining_mw": worst.draining_mw,
        }
        tables["worst_signals"] = pd.DataFrame(signals)
    if contracts:
        series = flex.contract_series(battery, terms, contracts, method=method.value, **prices)
        totals |= {
            "series_reward_low": series["reward_low"].sum(),
            "series_reward_high": series["reward_high"].sum(),
        }
        tables["series"] = series.reset_index()
    if sweep or figure:
        over = sweep or Sweep.SIZE
        swept = flex.sweep_contracts(
            battery, terms, over.value, contracts or 10, method=method.value, **prices
        )
        draw(figure, lambda: flex.sweep_figure(swept))
        tables |= {"sweep": swept} if sweep else {}
    show(as_json, totals | tables, totals, *tables.values())


@app.command()
def portfolio(
    units: Annotated[Path, Argument(help="Table of units.")],
    request: Annotated[Path | None, Option(help="Table of requests to check.")] = None,
    period_hours: Annotated[float, Option(help="Length of a period.")] = 1.0,
    relative: Annotated[bool, Option("--relative", help="Count the ranges from present output.")] = False,
    polygons: Annotated[bool, Option("--polygons", help="Add the vertices of each summed polygon.")] = False,
    figure: Figure = None,
    as_json: AsJson = False,
) -> None:
    """Sum the units' flexibility by connection point and forecast level, and check requests against it."""
    from bidding import flexibility as flex
    from pcm.formats.tables.table import read_records

    whole = flex.Portfolio.read(units, period_hours)
    tables, verdict = {"ranges": whole.ranges(relative=relative)}, {}
    if polygons:
        tables["polygons"] = whole.polygons()
    if request:
        tables["check"] = checked = whole.check(read_records(request, flex.Request))
        verdict = {"met": bool(checked["met"].all()), "items_short": int((~checked["met"]).sum())}
    draw(figure, lambda: flex.portfolio_figure(whole, tables.get("check")))
    show(as_json, tables | verdict, *tables.values(), verdict)


@app.command()
def room(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that pcm run wrote.")],
    case: Annotated[str | None, Option(help="One case.", show_default="all with hybrids")] = None,
    period: Annotated[str | None, Option(help="One period.", show_default="all")] = None,
    hourly: Annotated[bool, Option("--hourly", help="Print every hour, in place of the means.")] = False,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Write every hour to this file.")] = None,
    figure: Figure = None,
    as_json: AsJson = False,
) -> None:
    """Show how far each hybrid in finished runs could have moved up and down, for a whole hour."""
    import pandas as pd

    from bidding import flexibility as flex
    from cases import open_results
    from pcm.formats.tables.table import write_table

    results = open_results(folder)
    runs = [run for run in results.finished if not run.replicate and results.cases[run.case].system.hybrids]
    chosen = [run for run in runs if case in (None, run.case) and period in (None, run.period)]
    if not chosen:
        others = f"There are: {'; '.join(map(str, runs))}" if runs else "Run a case that has some"
        raise InputError(f"{folder} has no such finished run with hybrids. {others}")
    if figure and len(chosen) > 1:
        raise InputError("A figure shows one run. Choose it with --case and --period")
    rooms = {
        run[:2]: flex.hourly_room(results.cases[run.case].system, results.dataset(*run)) for run in chosen
    }
    hours = pd.concat(rooms, names=["case", "period"]).reset_index(["case", "period"])
    means = hours.drop(columns="time").groupby(["case", "period", "plant"], sort=False).mean()
    means = means.add_prefix("mean_").reset_index()
    draw(figure, lambda: flex.room_figure(hours))
    if out:
        write_table(hours, out)
    show(as_json, {"means": means, "hours": hours}, hours if hourly else means)
