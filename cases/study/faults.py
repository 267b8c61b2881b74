"""Turn what is wrong in a study into faults that name the key and the remedy."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from pcm.errors import Fault, InputError
from pcm.record_faults import faults_from
from pcm.wording import nearest_hint

Model = TypeVar("Model", bound=BaseModel)


def nearest(name: str, known: Iterable[str]) -> str:
    """Return a remedy for an unknown name: the nearest known one, or else the choices."""
    return nearest_hint(name, dict.fromkeys(known)) or "There are none"


def unknown(where: str, kind: str, name: str, known: Iterable[str]) -> Fault:
    """Return the fault of naming something that does not exist."""
    return Fault(f"{where}: there is no {kind} {name!r}", nearest(name, known))


def validated(model: type[Model], values: dict[str, Any], where: str, extra: Sequence[str] = ()) -> Model:
    """Build a record, or raise all its faults. ``extra`` lists further keys worth suggesting."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InputError(*faults_from(error, model, key=where, extra=extra)) from None


def updated(record: Model, changes: dict[str, Any], where: str, extra: Sequence[str] = ()) -> Model:
    """Return a record with new values. TOML has no null, so an empty string blanks an optional one."""
    optional = {key for key, known in type(record).model_fields.items() if known.default is None}
    values = {key: None if key in optional and value == "" else value for key, value in changes.items()}
    return validated(type(record), {**dict(record), **values}, where, extra)


def gather(*steps: Callable[[], Any]) -> list[Any]:
    """Return the result of every step, or raise the faults of them all, each once."""
    results = []
    faults: list[Fault] = []
    for step in steps:
        try:
            results.append(step())
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return results
