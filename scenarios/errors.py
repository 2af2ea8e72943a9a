"""The one error that means "mend your input", and help with wording it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, and the mend."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a mistyped word, and lists them all."""
    names = list(choices)
    nearest = difflib.get_close_matches(word, names, n=1, cutoff=0)
    if not nearest:
        return "There is none to choose from."
    return f"Did you mean {nearest[0]!r}? The choices are: {', '.join(names)}."
