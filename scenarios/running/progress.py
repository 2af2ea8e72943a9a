"""Telling how far a run, a sweep or a plan has come: to a function, or on a bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from scenarios.errors import InputError
from scenarios.system.ticking import ticking

Progress = Callable[[float], None]
"""Called now and then with the share of the work that is done."""

TICK_S = 1.0
_BAR = "{desc} {percentage:3.0f}% |{bar}| {elapsed} gone, {remaining} left"
_STARTING = "placing, compiling and starting"


@contextmanager
def reporting(
    progress: Progress | bool | None, label: str, *, keep: bool = True
) -> Iterator[Progress | None]:
    """The function to report to. True makes a bar on standard error, which stays if `keep`."""
    if progress is not True:
        if progress and not callable(progress):
            raise InputError(f"progress: give True, or a function of one number, not {progress!r}.")
        yield progress or None
        return
    # Not tqdm.auto: its widget needs ipywidgets, and this bar of text works in notebooks too.
    from tqdm import tqdm

    with tqdm(desc=label, total=1, leave=keep, bar_format=_BAR, miniters=0, smoothing=0) as bar:

        def advance(share: float) -> None:
            bar.update(min(share, 1) - bar.n)

        def tick() -> None:
            """The clock runs on while nothing is reported, and the bar says why it stands at 0."""
            bar.set_description_str(label if bar.n else f"{label}: {_STARTING}")

        with ticking(TICK_S, tick):
            yield advance
        bar.set_description_str(label, refresh=False)
        advance(1)
        bar.refresh()
