"""The one error that means "mend your input", and help with wording it."""

from collections.abc import Iterable
from difflib import SequenceMatcher


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, and the mend."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a mistyped word, and lists them all."""
    names = list(choices)
    if not names:
        return "There is none to choose from."
    typed = word.casefold()
    nearest = max(names, key=lambda name: SequenceMatcher(None, typed, name.casefold()).ratio())
    return f"Did you mean {nearest!r}? The choices are: {', '.join(names)}."
