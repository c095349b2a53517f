"""What makes gridmart's answers display as themselves in a notebook. Elsewhere they are plain text, paths and dicts."""

import sys
import time
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridmart.console import Console

if TYPE_CHECKING:
    _ConcretePath = Path
else:
    _ConcretePath = type(Path())
REDRAW_SECONDS = 0.2


def in_kernel() -> bool:
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel") if "IPython" in sys.modules else False


class Markdown(str):
    def _repr_markdown_(self) -> str:
        return str(self)


class Text(str):
    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))


class Page(_ConcretePath):
    def _repr_html_(self) -> str | None:
        if self.suffix.lower() not in (".html", ".htm") or not self.is_file():  # a path made from this one
            return None
        page = escape(self.read_text(encoding="utf-8"))
        return f'<iframe srcdoc="{page}" sandbox="allow-scripts allow-downloads" width="100%" height="900"></iframe>'


class Figures(dict[str, Any]):
    def _ipython_display_(self) -> None:
        for figure in self.values():
            sys.modules["IPython.display"].display(figure)


class Bar(Console):
    """One output that is updated in place, which needs no widgets."""

    def __init__(self, says: bool) -> None:
        super().__init__()
        self._says, self._redrawn = says, 0.0
        self._output: Any = None

    def say(self, text: str) -> None:
        if self._says:
            super().say(text)

    def warn(self, text: str) -> None:
        if self._says:
            super().warn(text)

    def progress(self, name: str, done: int, total: int) -> None:
        text = f"{name}: {100 * done // total}%{self.time_left(done, total)}"
        if done < total and time.monotonic() - self._redrawn < REDRAW_SECONDS:
            return
        bundle = {"text/plain": text, "text/html": f'<progress value="{done}" max="{total}"></progress> {escape(text)}'}
        display, self._redrawn = sys.modules["IPython.display"].display, time.monotonic()
        if self._output is None:
            self._output = display(bundle, raw=True, display_id=True)
        else:
            self._output.update(bundle, raw=True)
