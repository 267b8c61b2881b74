"""A run's days, as checkpoints while it runs and as one file once finished. Each turns into the other."""

import io
import shutil
import zipfile
import zlib
from pathlib import Path

import pandas as pd
import xarray as xr

from cases.store.packing import Stamp, pack, pack_prices, prices_in, state_and_stamp, unpack
from cases.store.run_file import BLOCK_DAYS, read_blocks, some_days, write_run
from cases.study.pieces import Step
from pcm.files import whole_file, write_whole
from pcm.results.dataset import TIME_DIMS

DATASET, PRICES, STATES = "run.nc", "prices.npz", "states.zip"
_OF_PRICES = ("da_price", "node", *TIME_DIMS)


class Days:
    """The days stored in one run's folder.

    A finished run keeps in states.zip what its dataset lacks of each checkpoint: the state after the day,
    its stamp, and a warm-up day's prices. So it can go on later.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def save(self, step: Step, packed: bytes) -> None:
        """Store one day's checkpoint."""
        write_whole(self._checkpoint(step), packed)

    def stored(self, step: Step) -> tuple[str, Stamp] | None:
        """Return the state after a day and the day's stamp, if its checkpoint is there and intact."""
        path = self._checkpoint(step)
        return state_and_stamp(path) if is_intact(path) else None

    def finish(self, steps: list[Step]) -> None:
        """Join the checkpoints into the run's dataset, and remove them."""
        prices, clocks = [], []
        with (
            whole_file(self.path / STATES) as scratch,
            zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as states,
        ):
            for step in steps:
                path = self._checkpoint(step)
                day = unpack(path, only=_OF_PRICES)
                if step.warms_up in (None, steps[0].warms_up):  # The days of an overlap come twice.
                    prices.append(prices_in(day))
                if not step.warms_up:
                    clocks.append({dim: day[dim].to_numpy() for dim in TIME_DIMS})
                states.writestr(
                    path.name, pack(day if step.warms_up else xr.Dataset(), *state_and_stamp(path))
                )
        write_whole(self.path / PRICES, pack_prices(pd.concat(prices)))
        days = (unpack(self._checkpoint(step)) for step in steps if not step.warms_up)
        try:
            write_run(days, clocks, self.path / DATASET)
        except RuntimeError as error:  # All that the netCDF library says of a full disk.
            raise OSError(f"{DATASET} was cut short, as by a full disk ({error})") from error
        self.tidy(steps)

    def tidy(self, steps: list[Step]) -> None:
        """Remove the checkpoints that a finished run holds. Those of later days stay, for a longer run."""
        folder = self.path / "days"
        for step in steps if folder.is_dir() else ():
            self._checkpoint(step).unlink(missing_ok=True)
        if not any(folder.glob("*.npz")):
            shutil.rmtree(folder, ignore_errors=True)

    def can_reopen(self) -> bool:
        """Tell whether a finished run still has its states."""
        return is_intact(self.path / STATES)

    def reopen(self) -> None:
        """Turn a finished run back into checkpoints."""
        with zipfile.ZipFile(self.path / STATES) as states:
            warm_up = set(states.namelist())
            for block in read_blocks(self.path / DATASET, BLOCK_DAYS):
                for number, day in enumerate(block["day"].to_numpy().astype("datetime64[D]").tolist()):
                    name = self._checkpoint(Step(day)).name
                    warm_up.remove(name)
                    dataset = some_days(block, number, number + 1)
                    self.save(Step(day), pack(dataset, *state_and_stamp(states.read(name))))
            for name in warm_up:
                write_whole(self.path / "days" / Path(name).name, states.read(name))
        for name in (DATASET, PRICES, STATES):
            (self.path / name).unlink(missing_ok=True)

    def _checkpoint(self, step: Step) -> Path:
        name = f"{step.day}.before-{step.warms_up}" if step.warms_up else str(step.day)
        return self.path / "days" / f"{name}.npz"


def is_intact(path: Path) -> bool:
    """Tell whether a zip or .npz file is there, with the content that was written."""
    try:
        return zipfile.ZipFile(io.BytesIO(path.read_bytes())).testzip() is None
    except (FileNotFoundError, zipfile.BadZipFile, zlib.error, ValueError, EOFError):
        return False
