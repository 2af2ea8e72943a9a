"""Doing something now and then, while the main thread works."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def ticking(every_s: float, tick: Callable[[], object]) -> Iterator[None]:
    """Call `tick` in a thread until the block ends, or until it returns something true."""
    ended = threading.Event()

    def repeat() -> None:
        while not (ended.wait(every_s) or tick()):
            pass

    (thread := threading.Thread(target=repeat, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
