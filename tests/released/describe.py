"""Describe the public interface of whichever release is imported.

At a release, store it beside this file: python tests/released/describe.py > tests/released/VERSION.json
"""

import dataclasses
import inspect
import json
import tempfile
from datetime import date
from enum import Enum, EnumType
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import pandas as pd
import typer
from pydantic import BaseModel

import cases
import pcm
from cases.cli.app import app

PACKAGES = ("pcm", "bidding", "bidding.flexibility", "cases", "cases.report")
REQUIRED = "required"


def spelt(value):
    """A value as text, which a new field of a record leaves as it was."""
    if value is inspect.Parameter.empty:
        return REQUIRED
    if isinstance(value, BaseModel):
        return f"{type(value).__name__}({value.model_dump(mode='json', exclude_defaults=True)})"
    if isinstance(value, tuple):
        return f"({', '.join(map(spelt, value))})"
    if isinstance(value, Path):
        return repr(value.as_posix())
    if isinstance(value, Enum):
        return repr(value.value)
    return type(value).__name__ if " at 0x" in repr(value) else repr(value)


def choices(annotation):
    if isinstance(annotation, EnumType):
        return [choice.value for choice in annotation]
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in choices(inner)]


def of_function(function):
    found = inspect.signature(function).parameters.values()
    named = [p for p in found if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "positions": [p.name for p in found if p.kind not in (p.KEYWORD_ONLY, p.VAR_KEYWORD)],
        "defaults": {p.name: spelt(p.default) for p in named},
        "choices": [f"{p.name}={choice}" for p in named for choice in choices(p.annotation)],
    }


def of_record(record):
    fields = record.model_fields
    return {
        "defaults": {
            name: REQUIRED if field.is_required() else spelt(field.get_default(call_default_factory=True))
            for name, field in fields.items()
        },
        "choices": [f"{name}={c}" for name, field in fields.items() for c in choices(field.annotation)],
    }


def of_class(path, kind):
    own = [base for base in kind.__mro__ if base.__module__.split(".")[0] in PACKAGES]
    members = sorted({key for base in own for key in vars(base) if not key.startswith(("_", "model_"))})
    about = {}
    if issubclass(kind, BaseModel):
        about = of_record(kind)
    elif any("__init__" in vars(base) or "__new__" in vars(base) for base in own):
        about = of_function(kind)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    bases = [base.__name__ for base in kind.__mro__[1:] if issubclass(base, Exception)]
    yield path, {**about, "members": sorted({*members, *fields}), "bases": bases}
    for key in members:
        if inspect.isroutine(member := getattr(kind, key)) and callable(member):
            yield f"{path}.{key}", of_function(member)


def names():
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            path, thing = f"{package.__name__}.{name}", getattr(package, name)
            if inspect.isclass(thing):
                yield from of_class(path, thing)
            elif inspect.isfunction(thing):
                yield path, of_function(thing)
            elif isinstance(thing, tuple):
                yield path, {"positions": [spelt(item) for item in thing]}
            else:
                yield path, {"defaults": {name: spelt(thing)}}


def commands(path, command):
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    options = [
        (flag, p) for p in command.params if p not in arguments for flag in (*p.opts, *p.secondary_opts)
    ]
    labelled = [*((f"argument {n}", p) for n, p in enumerate(arguments, 1)), *options]
    types = get_type_hints(inspect.unwrap(command.callback)) if command.callback else {}
    about = {
        "defaults": {label: REQUIRED if p.required else spelt(p.default) for label, p in labelled},
        "choices": [f"{label}={c}" for label, p in labelled for c in choices(types.get(p.name))],
    }
    yield path, about
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(f"{path} {name}", inner)


def results():
    """The tables and the dataset of a one-day study."""
    hours = pd.date_range("2019-07-01", periods=24, freq="h", tz="UTC")
    system = pcm.System(
        zones=(pcm.Zone(name="A"),),
        renewables=(pcm.Renewable(name="wind", zone="A", max_mw=10, profile="A"),),
        load_actual=pcm.Series.from_frame(pd.DataFrame({"A": 1.0}, hours)),
        profile_actual=pcm.Series.from_frame(pd.DataFrame({"A": 0.5}, hours)),
    )
    periods = {"day": cases.Period(start=date(2019, 7, 1), days=1)}
    study = cases.Study(name="s", systems={"s": system}, periods=periods, cases={"a": {}}, spin_up_days=0)
    with tempfile.TemporaryDirectory() as folder:
        found = cases.run_study(study, folder, workers=0, progress=False)
        yield "results", {"members": [name for name in vars(found) if not name.startswith("_")]}
        for name, table in found.tables.items():
            yield f"table {name}", {"members": list(table.columns)}
        dataset = found.dataset("a")
        variables = [f"{name}[{', '.join(values.dims)}]" for name, values in dataset.variables.items()]
        yield "dataset", {"members": sorted([*variables, *dataset.attrs])}


def interface():
    described = [*names(), *commands("command pcm", typer.main.get_command(app)), *results()]
    return {path: {key: value for key, value in about.items() if value} for path, about in described}


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in interface().items()) + "\n}")
