"""Say what is wrong with a record or a setting in the user's terms."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from pcm.errors import Fault
from pcm.wording import nearest_hint, shown


def faults_from(
    error: ValidationError,
    model_class: type[BaseModel],
    file: str = "",
    row: int | None = None,
    key: str = "",
    extra: Sequence[str] = (),
) -> list[Fault]:
    """Turn pydantic's errors into faults, with the nearest known key for an unknown one.

    With ``row``, fields are columns of a table. Without it they are keys, under the dotted prefix ``key``.
    ``extra`` lists further keys worth suggesting.
    """
    faults = []
    details = error.errors(include_url=False)
    for detail in details:
        place = detail["loc"]
        if detail["type"] == "too_short" and any(d["loc"][:-1] == place for d in details if d["loc"]):
            continue  # The list is short only because its items were refused.
        problem, remedy = _explain(detail, model_class, extra)
        if row is None:
            dotted = ".".join(
                str(part + 1 if isinstance(part, int) else part) for part in (key, *place) if part != ""
            )
            faults.append(Fault(f"{dotted}: {problem}" if dotted else problem, remedy, str(file)))
        else:
            faults.append(Fault(problem, remedy, str(file), row, str(place[0]) if place else ""))
    return faults


def _explain(
    detail: Mapping[str, Any], model_class: type[BaseModel], extra: Sequence[str]
) -> tuple[str, str]:
    kind, value, limits = detail["type"], detail.get("input"), detail.get("ctx", {})
    if kind == "extra_forbidden":
        known = [*_keys_at(model_class, detail["loc"][:-1]), *extra]
        return "Unknown key", nearest_hint(str(detail["loc"][-1]), known) or "Remove it"
    if kind == "missing":
        return "A value is required", "Give one"
    if kind == "value_error":
        return str(limits["error"]), ""
    if kind == "literal_error":
        choices = limits["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{shown(value)} is not a choice", nearest_hint(str(value), choices)
    remedy = detail["msg"].replace("Input should be", "It must be")
    if limits.get("le", limits.get("lt")) == 1 and isinstance(value, int | float) and 1 < value <= 100:
        remedy += f": it is a share, so write {value / 100:g} for {value:g}%"
    return f"{shown(value)} is not allowed", remedy


def _keys_at(model_class: type[BaseModel], place: tuple[int | str, ...]) -> list[str]:
    """Return the keys of the record that a path of keys, list positions and table names leads to."""
    annotation: Any = model_class
    for part in place:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            fields = {f.alias or name: f for name, f in annotation.model_fields.items()}
            annotation = fields[str(part)].annotation if part in fields else None
        else:
            annotation = next(_models_in(annotation), None)
        if type(None) in get_args(annotation):
            annotation = get_args(annotation)[0]
    return [f.alias or name for model in _models_in(annotation) for name, f in model.model_fields.items()]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
