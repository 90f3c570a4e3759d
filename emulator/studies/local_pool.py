"""Tasks on this machine's cores.

Workers take about a second to start, which a short job would never win back. So the calling
process begins on the tasks itself, and starts workers only once it has spent that long.
"""

import os
import pickle
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any

from chirprig.emulator.studies.tasks import Executor, Failure, Task, Value, attempt
from chirprig.emulator.studies.worker import Worker

_START_UP_S = 1.0
_POLL_S = 0.2


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass
class _Batch:
    function: Callable[[Any], Any]
    tasks: Sequence[Any]
    outcomes: SimpleQueue[tuple[int, Any]] = field(default_factory=SimpleQueue)
    dropped: bool = False

    def __post_init__(self) -> None:
        self.pickled_function = pickle.dumps(self.function)


class LocalPool(Executor):
    """With one worker, all tasks run in the calling process; with `alone_s=0`, none does."""

    def __init__(self, workers: int, alone_s: float = _START_UP_S) -> None:
        self._most_workers = workers
        self._alone_s = alone_s
        self._delegating = alone_s == 0
        self._jobs: SimpleQueue[tuple[_Batch, int] | None] = SimpleQueue()
        self._cores = threading.Semaphore(workers)
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()
        self._processes: set[Worker] = set()
        self._busy: dict[Worker, _Batch] = {}
        self._closed = False

    def run(
        self, function: Callable[[Task], Value], tasks: Sequence[Task]
    ) -> Generator[tuple[int, Value | Failure], None, None]:
        batch, began = _Batch(function, tasks), time.monotonic()
        starter = threading.Timer(max(self._alone_s, 0), self._start_workers, (batch,))
        starter.daemon = True
        try:
            for index in range(len(tasks)):
                self._jobs.put((batch, index))
            if self._most_workers > 1 or self._delegating:
                starter.start()
            for _ in tasks:
                yield self._next_outcome(batch)
        finally:
            starter.cancel()
            self._alone_s -= time.monotonic() - began
            self._drop(batch)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._processes:
                worker.kill()
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            thread.join()

    def _next_outcome(self, batch: _Batch) -> tuple[int, Any]:
        while True:
            if batch.outcomes.empty() and not self._delegating and self._cores.acquire(False):
                try:
                    # Jobs of a dropped batch may still be ahead in the queue.
                    while job := self._jobs.get_nowait():
                        if job[0] is batch:
                            return job[1], attempt(batch.function, batch.tasks[job[1]])
                except Empty:
                    pass
                finally:
                    self._cores.release()
            # With a timeout, as Windows delivers no Ctrl-C to an endless wait.
            with suppress(Empty):
                return batch.outcomes.get(timeout=_POLL_S)

    def _drop(self, batch: _Batch) -> None:
        with self._lock:
            batch.dropped = True
            for worker, its_batch in self._busy.items():
                if its_batch is batch:
                    worker.kill()

    def _start_workers(self, batch: _Batch) -> None:
        with self._lock:
            wanted = min(self._most_workers, self._jobs.qsize() + len(self._busy))
            while len(self._threads) < wanted and not (self._closed or batch.dropped):
                self._threads.append(
                    threading.Thread(target=self._feed, args=(batch,), daemon=True)
                )
                self._threads[-1].start()

    def _feed(self, first: _Batch) -> None:
        """Keep one worker busy, and replace it whenever it dies."""
        worker = self._spawn(None)
        if isinstance(worker, Worker) and worker.prepare(first.pickled_function):
            self._delegating = True
        # If workers cannot start here, the calling process carries on alone.
        while self._delegating and not self._closed:
            with self._cores:
                if (job := self._jobs.get()) and not job[0].dropped:
                    if not (isinstance(worker, Worker) and worker.alive):
                        worker = self._spawn(worker)
                    job[0].outcomes.put((job[1], self._delegate(worker, *job)))
        if isinstance(worker, Worker):
            worker.close()

    def _spawn(self, dead: Worker | Failure | None) -> Worker | Failure:
        with self._lock:
            if isinstance(dead, Worker):
                self._processes.discard(dead)
                dead.close()
            if self._closed:
                return Failure("the pool was closed")
            try:
                worker = Worker()
            except OSError as error:
                return Failure(f"no worker process could be started: {error.strerror}")
            self._processes.add(worker)
            return worker

    def _delegate(self, worker: Worker | Failure, batch: _Batch, index: int) -> Any:
        if isinstance(worker, Failure):
            return worker
        task = attempt(pickle.dumps, batch.tasks[index])
        if isinstance(task, Failure):
            return task
        with self._lock:
            if batch.dropped:
                return None
            self._busy[worker] = batch
        outcome = worker.call(batch.pickled_function, task)
        with self._lock:
            del self._busy[worker]
        return outcome
