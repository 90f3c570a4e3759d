"""A worker process, and its parent's handle on it. They exchange pickles over its stdin and stdout.

Unlike a `multiprocessing` child it never imports the caller's script, which so needs no main
guard, and its death breaks nothing but its own task.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from queue import SimpleQueue
from typing import Any

from chirprig.emulator.studies.tasks import Failure, attempt

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class Worker:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            # Ctrl-C is for the parent, which then ends its workers.
            start_new_session=True,
        )
        self._function: bytes | None = None
        self._killed = False

    @property
    def alive(self) -> bool:
        return not self._killed and self._process.poll() is None

    def prepare(self, function: bytes) -> bool:
        """Wait until the process has imported a pickled function; False if it cannot."""
        return not isinstance(self.call(function, None), Failure)

    def call(self, function: bytes, task: bytes | None) -> Any:
        """The outcome of a pickled function on a pickled task."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None
        assert replies is not None
        try:
            pickle.dump((None if function is self._function else function, task), requests)
            requests.flush()
            self._function = function
            reply = pickle.load(replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.kill()
            code = self._process.wait()
            ending = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
            return Failure(f"its worker {ending}" + ", perhaps for lack of memory" * (code == -9))
        return attempt(pickle.loads, reply)

    def kill(self) -> None:
        """Safe from any thread."""
        self._killed = True
        self._process.kill()

    def close(self) -> None:
        self.kill()
        with suppress(OSError):
            self._process.__exit__(None, None, None)
        self._process.wait()


@lru_cache(maxsize=1)
def _unpickled(function: bytes) -> Callable[[object], object]:
    loaded: Callable[[object], object] = pickle.loads(function)
    return loaded


def _answer(request: tuple[bytes, bytes | None]) -> bytes:
    function = _unpickled(request[0])
    return pickle.dumps(None if request[1] is None else function(pickle.loads(request[1])))


def _listen(requests: SimpleQueue[tuple[bytes | None, bytes | None]]) -> None:
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        # The pipe closes however the parent ends, and then no task is worth finishing.
        os._exit(0)


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    # A task's prints must not land among the replies.
    os.dup2(2, 1)
    requests: SimpleQueue[tuple[bytes | None, bytes | None]] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    function = b""
    while True:
        new_function, task = requests.get()
        function = new_function or function
        reply = attempt(_answer, (function, task))
        try:
            pickle.dump(pickle.dumps(reply) if isinstance(reply, Failure) else reply, replies)
            replies.flush()
        except OSError:
            os._exit(0)


if __name__ == "__main__":
    _serve()
