"""What is kept of a task that failed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Failure:
    """Why a task failed. ``details`` is the traceback of an error that was not raised on purpose."""

    message: str
    details: str = ""
    model_mps: str = ""
