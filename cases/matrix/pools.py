"""Where tasks run: in this process, on a local dask cluster, or on someone else's."""

import pickle
import uuid
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from math import inf
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any, Protocol

from cases.matrix.local import local_cluster
from cases.matrix.tasks import Done, Inputs, attempt
from cases.store.failure import Failure
from pcm.errors import Fault, InputError, PcmError

Outcome = tuple[Hashable, Done | Failure]
CONNECT_S = 20
FETCH_S = 120
RESTART_S = 300
MOST_DEATHS = 3
_RESUME = "Finished days are saved: run the same command to resume"


class Pool(Protocol):
    """Runs the tasks of many jobs, each job's one at a time."""

    def slots(self) -> int:
        """Return how many tasks it can run at once now."""

    def submit(self, job: Hashable, inputs: Inputs, task: Callable[..., Done], *arguments: Any) -> None:
        """Start ``task(inputs, *arguments)``. A job's inputs are sent once."""

    def collect(self) -> list[Outcome]:
        """Return the tasks that have ended, waiting a moment if there are none."""

    def release(self, job: Hashable) -> None:
        """Forget a job's inputs."""


class InProcess:
    """Runs each task in this process, where a debugger or a profiler can see it."""

    def __init__(self) -> None:
        self._waiting: list[tuple[Hashable, tuple[Any, ...]]] = []

    def slots(self) -> int:
        return 1

    def submit(self, job: Hashable, inputs: Inputs, task: Callable[..., Done], *arguments: Any) -> None:
        self._waiting.append((job, (task, inputs, *arguments)))

    def collect(self) -> list[Outcome]:
        waiting, self._waiting = self._waiting, []
        return [(job, attempt(*call)) for job, call in waiting]

    def release(self, job: Hashable) -> None:
        pass


@dataclass(eq=False)
class _Call:
    """A task, and where it runs. Without a future it waits for a worker."""

    job: Hashable
    inputs: Inputs
    task: Callable[..., Done]
    arguments: tuple[Any, ...]
    worker: str = ""
    future: Any = None
    deaths: int = 0


class OnDask:
    """Gives each task to a free worker, and to another if that one dies.

    Left to itself, dask queues tasks where their inputs are while other workers idle. Told where to run
    one, it never moves it to a worker that joins later. So both the placing and the repeating are done here.
    """

    def __init__(self, client: Any, patience_s: float) -> None:
        self._client, self._patience_s = client, patience_s
        self._had_workers = monotonic()
        self._threads: Counter[str] = Counter()
        self._sent: dict[Hashable, dict[str, Any]] = {}
        self._calls: list[_Call] = []
        self._ended: SimpleQueue[Any] = SimpleQueue()

    def slots(self) -> int:
        with self._connected():
            self._threads = Counter(self._client.nthreads())
        if self._threads:
            self._had_workers = monotonic()
        elif monotonic() - self._had_workers > self._patience_s:
            raise PcmError(f"The workers died and did not start again. {_RESUME}")
        for call in self._calls:
            if call.future is not None and call.worker not in self._threads:
                self._orphan(call)
            self._place(call)
        return self._threads.total()

    def submit(self, job: Hashable, inputs: Inputs, task: Callable[..., Done], *arguments: Any) -> None:
        self._calls.append(_Call(job, inputs, task, arguments))
        self._place(self._calls[-1])

    def collect(self) -> list[Outcome]:
        died = Failure(
            f"{MOST_DEATHS} workers died on it, one after another. The usual cause is too little memory"
        )
        ended: dict[_Call, Done | Failure] = {
            call: died for call in self._calls if call.deaths >= MOST_DEATHS
        }
        with suppress(Empty):
            while True:
                future = self._ended.get(block=not ended, timeout=1.0)
                call = next((call for call in self._calls if call.future is future), None)
                if call and (result := self._result(call)):
                    ended[call] = result
        self._calls = [call for call in self._calls if call not in ended]
        return [(call.job, result) for call, result in ended.items()]

    def release(self, job: Hashable) -> None:
        self._sent.pop(job, None)

    def _place(self, call: _Call) -> None:
        free = self._threads - Counter(other.worker for other in self._calls)
        if call.future is not None or call.deaths >= MOST_DEATHS or not free:
            return
        sent = self._sent.setdefault(call.job, {})
        call.worker = max(free, key=lambda worker: (worker in sent, free[worker]))
        submit = partial(self._client.submit, workers=[call.worker])
        with self._connected():
            if call.worker not in sent:
                packed = pickle.dumps(call.inputs, pickle.HIGHEST_PROTOCOL)
                sent[call.worker] = submit(pickle.loads, packed, key=_key("inputs"))
            key = _key(call.task.__name__)
            call.future = submit(attempt, call.task, sent[call.worker], *call.arguments, key=key)
        call.future.add_done_callback(self._ended.put)

    def _orphan(self, call: _Call) -> None:
        call.future.release()
        self._sent[call.job].pop(call.worker, None)
        call.worker, call.future, call.deaths = "", None, call.deaths + 1

    def _result(self, call: _Call) -> Done | Failure | None:
        from distributed import KilledWorker

        try:
            return call.future.result(timeout=FETCH_S)
        except (KilledWorker, TimeoutError):  # The second: its worker died holding the result.
            self._orphan(call)
            return None
        except Exception as error:
            if call.future.cancelled() or self._client.status != "running":
                raise _lost() from error
            remedy = "Install the same hybrid-pcm and Python on the workers as here"
            return Failure(f"A worker could not start it ({type(error).__name__}: {error}). {remedy}")

    @contextmanager
    def _connected(self) -> Iterator[None]:
        if self._client.status != "running":
            raise _lost()
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise _lost() from error
            raise


@contextmanager
def open_pool(workers: int, scheduler: str | None) -> Iterator[Pool]:
    """Yield the cluster at ``scheduler``, or else a local one, or with no workers this process."""
    if not scheduler and not workers:
        yield InProcess()
        return
    import dask
    from distributed import Client

    with ExitStack() as stack:
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "4GB"}))
        cluster = scheduler or stack.enter_context(local_cluster(workers))
        try:
            client = stack.enter_context(Client(cluster, timeout=CONNECT_S, set_as_default=False))
        except ValueError as error:
            problem = f"{scheduler!r} is not a scheduler's address ({error})"
            raise InputError(Fault(problem, "Write it like tcp://HOST:8786")) from None
        except OSError:
            raise PcmError(f"No dask scheduler answered at {cluster} within {CONNECT_S} s") from None
        yield OnDask(client, inf if scheduler else RESTART_S)


def _key(kind: str) -> str:
    return f"{kind}-{uuid.uuid4().hex}"


def _lost() -> PcmError:
    return PcmError(f"The dask scheduler was lost. {_RESUME}")
