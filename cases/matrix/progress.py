"""Show days done and time left on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as Bar

from cases.terminal import plain

LINE_EVERY_S = 15.0


class Progress:
    """A bar on a terminal, and otherwise a line now and then, as suits a log file."""

    def __init__(self, *, shown: bool) -> None:
        self.total_days = self.done_days = self._found_days = 0
        self._shown = shown
        self._began = self._last_day = monotonic()
        self._last_line = -LINE_EVERY_S
        self._bar: Bar | None = None

    @contextmanager
    def showing(self) -> Iterator[None]:
        """Show progress while the block runs."""
        console = Console(stderr=True)
        self._began = monotonic()
        if self._shown and console.is_terminal:
            columns = (BarColumn(), TextColumn("{task.description}"))
            self._bar = Bar(*columns, console=console, refresh_per_second=1, redirect_stdout=False)
            self._bar.add_task("")
            self._bar.start()
        try:
            yield
            self._last_line = -LINE_EVERY_S
            self.update()
        finally:
            if self._bar:
                self._bar.stop()

    def day_done(self) -> None:
        """Count one day."""
        self.done_days += 1
        self._last_day = monotonic()

    def days_found(self, count: int) -> None:
        """Count days that were stored already."""
        self.done_days += count
        self._found_days += count

    def update(self, *, has_workers: bool = True) -> None:
        """Show the present state."""
        text = self._text() if has_workers else f"{self._text()}, waiting for a worker"
        if self._bar:
            task = self._bar.task_ids[0]
            self._bar.update(task, description=text, completed=self.done_days, total=self.total_days)
        elif monotonic() - self._last_line >= LINE_EVERY_S:
            self._last_line = monotonic()
            self.say(text)

    def say(self, text: str) -> None:
        """Print one line."""
        if self._shown:
            self.tell(text)

    def tell(self, text: str) -> None:
        """Print one line, even if progress is not shown: it says what becomes of stored results."""
        print(plain(text), file=sys.stderr, flush=True)

    def _text(self) -> str:
        text = f"{self.done_days} of {self.total_days} days done"
        left, new = self.total_days - self.done_days, self.done_days - self._found_days
        if not left:
            return f"{text} in {timedelta(seconds=round(monotonic() - self._began))}"
        if not new:
            return text
        return f"{text}, about {timedelta(seconds=round((self._last_day - self._began) / new * left))} left"
