"""The two ways in which gridmart's work can end badly. They map to exit status 2 and 1."""

import difflib
from collections.abc import Iterable


class GridmartError(Exception):
    """A problem that gridmart can explain to its user."""

    def _render_traceback_(self) -> list[str]:
        """What IPython shows in place of the calls that led here."""
        return [f"{type(self).__name__}: {self}"]


class InputError(GridmartError):
    """The user's files, settings or arguments are wrong."""


class RunError(GridmartError):
    """The input was accepted, but a solve, a check or a write failed."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists a few."""
    by_folded = {choice.casefold(): choice for choice in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    return f"Known: {some(by_folded.values())}." if by_folded else "There are none."


def some(names: Iterable[object], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    listed = [str(name) for name in names]
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest
