"""Names of places as different operators spell them."""

import re
import unicodedata
from collections.abc import Collection
from functools import cache

from rapidfuzz import fuzz, process

_COMPASS = {"n": "nord", "s": "sud", "o": "ost", "w": "west"}  # as in Hamburg/N
LEAST_LIKENESS = 85  # of 100; below it, neighbouring villages match each other


def name_words(name: str) -> list[str]:
    """Without case, accents and punctuation, and with 'ue' and 'ü' alike."""
    plain = unicodedata.normalize("NFKD", name.casefold().replace("ł", "l").replace("đ", "d"))
    letters = "".join(character for character in plain if not unicodedata.combining(character))
    spelt_out = re.sub(r"/([nsow])\b", lambda side: f" {_COMPASS[side[1]]}", letters)
    return re.findall(r"[^\W_]+", re.sub(r"([aou])e", r"\1", spelt_out))


@cache
def name_key(name: str) -> str:
    return "".join(name_words(name))


def likest(key: str, keys: Collection[str]) -> str | None:
    """The key itself, or the one that differs from it by a slip of the pen. Numbers must agree."""
    if key in keys:
        return key
    alike = [other for other in sorted(keys) if re.findall(r"\d", other) == re.findall(r"\d", key)]
    found = process.extractOne(key, alike, scorer=fuzz.ratio, score_cutoff=LEAST_LIKENESS)
    return found[0] if found else None


def named_in(text: str, keys: Collection[str]) -> list[str]:
    """The keys that whole words of the text spell, in its order. A longer name hides those within it."""
    words, found, start = name_words(text), [], 0
    while start < len(words):
        stop = next((stop for stop in range(len(words), start, -1) if "".join(words[start:stop]) in keys), None)
        found += ["".join(words[start:stop])] if stop else []
        start = stop or start + 1
    return found
