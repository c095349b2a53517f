"""Numbers and booleans in the spellings of different countries."""

from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from gridmart.warehouse.inputs.parsing.sheet import as_text

MISSING = ("", "na", "n/a", "nan", "null", "none", "-", "n/e")
_TRUE = (
    "true t yes y 1 1.0 wahr ja vrai oui verdadero sí si vero waar sant sand sann tosi prawda pravda igaz"
    " verdadeiro истина"
)
_FALSE = "false f no n 0 0.0 falsch nein faux non falso onwaar nee falskt falsk usann epätosi fałsz nepravda hamis ложь"
FLAGS: dict[str, bool | None] = (
    dict.fromkeys(MISSING) | dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
)


def _grouped(mark: str) -> str:
    return rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+"


def spelled(cells: Sequence[Any], typed: bool) -> pl.Series:
    """Cells as number text without spaces. A typed number gets an exponent, which no reading can mistake."""
    if typed:
        cells = [
            f"{cell:.17e}".replace(".", "p")
            if isinstance(cell, float | int) and not isinstance(cell, bool)
            else as_text(cell)
            for cell in cells
        ]
    text = pl.Series(cells, dtype=pl.String)
    if not text.str.contains(r"[\s'’−]").any():
        return text
    return (
        text.str.strip_chars()
        .str.replace_all(r"(\d)[\s'’](\d{3})", "${1}${2}")
        .str.replace_all(r"(\d)[\s'’](\d{3})", "${1}${2}")
        .str.replace("−", "-", literal=True)
    )


def decimal_evidence(texts: Iterable[pl.Series]) -> str | None:
    """The decimal mark that the first telling cells show: 0,5 or 1.234,5 tell, and 1,234 does not."""
    for text in texts:
        may_be_comma = text.str.contains(r",|\..*\.").any()
        if not may_be_comma and text.head(1000).str.contains(r"^[+-]?\d*\.(?:\d\d?|\d{4,})$").any():
            return "."  # most files, and quick to see
        votes = {}
        for mark, other in (".,", ",."):
            decimal = text.str.contains(rf"^[+-]?(?:\d*|{_grouped(other)})[{mark}]\d+(?:[eE][+-]?\d+)?\s?%?$")
            plain = decimal & ~text.str.contains(f"^{_grouped(mark)}$")
            votes[mark] = (plain | text.str.contains(rf"^[+-]?[1-9]\d{{0,2}}(?:[{other}]\d{{3}}){{2,}}$")).sum()
        if any(votes.values()):
            return max(votes, key=lambda mark: votes[mark])
    return None


def is_ambiguous(text: pl.Series) -> pl.Series:
    return text.str.contains(r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$")


def to_numbers(text: pl.Series, decimal: str) -> tuple[pl.Series, pl.Series]:
    """The numbers, null where missing or bad, and which cells are bad."""
    thousands = "," if decimal == "." else "."
    well_grouped = text.str.contains(rf"^{_grouped(thousands)}(?:[{decimal}]\d*)?$")
    plain = text.str.replace_all(thousands, "", literal=True).zip_with(
        well_grouped, text.str.replace_all(thousands, "?", literal=True)
    )
    plain = plain.str.replace(decimal, ".", literal=True).str.replace(r"^(-?\d)p(\d{17}e)", "${1}.${2}")
    value = plain.str.strip_suffix("%").str.strip_chars().cast(pl.Float64, strict=False).fill_nan(None)
    value = (value / 100).zip_with(plain.str.ends_with("%"), value)
    return value, value.is_null() & ~text.str.to_lowercase().is_in(MISSING)
