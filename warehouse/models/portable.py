"""SQL for views that every DuckDB can read, whichever wrote them."""

import re
from functools import cache

_TOKEN = re.compile(
    r"""--[^\n]* | /\*.*?\*/ | '[^']*' | "[^"]*" | (?P<dollar>\$\w*\$).*?(?P=dollar) | \be'(?:\\.|[^'\\])*'
    | (?P<call>(?<![\w.])if\s*\() | (?P<opens>[(\[{]) | (?P<closes>[)\]}]) | (?P<comma>,)""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)


@cache
def portable(sql: str) -> str:
    """With `case` for `if()`. DuckDB 2 stores `if()` as a function that earlier versions lack."""
    brackets: list[list[str] | None] = []  # for an open `if(`, the words that its commas become

    def replaced(token: re.Match[str]) -> str:
        if token["call"]:
            brackets.append([" then", " else"])
            return "(case when "
        if token["opens"]:
            brackets.append(None)
        elif token["closes"] and brackets and brackets.pop() is not None:
            return " end)"
        elif token["comma"] and brackets and brackets[-1]:
            return brackets[-1].pop(0) + " "
        return token[0]

    return _TOKEN.sub(replaced, sql)
