"""Technologies in the field's usual colours and order, whatever a data set calls them."""

import re
from collections.abc import Iterable
from itertools import cycle

from gridmart.reporting.style import PALETTE

# From the bottom of a stack to its top: what a name holds, and the shades for the names that do.
_FAMILIES = (
    (r"nucl|uran", ("#d9342b", "#f0766d")),
    (r"lignite|brown", ("#8c5a2b", "#b3834f")),
    (r"coal", ("#3b3b3b", "#6b6b6b")),
    (r"bio|wood", ("#3f9b3a", "#82c26f")),
    (r"waste", ("#6f7d2c", "#a1ad5a")),
    (r"geo", ("#b0486e",)),
    (r"gas|ccgt|ocgt|\b(cc|ct|ng)\b", ("#f2892f", "#f7b674", "#c96a14")),
    (r"oil|diesel", ("#75605a", "#a08c86")),
    (r"hydro|water|river|\bror\b|reservoir|pump|\bpsp\b|\bphs\b", ("#1c57b5", "#4a86dd", "#123a7a", "#8ab3ef")),
    (r"wind", ("#74c9d6", "#3a9fb0", "#aee1e8")),
    (r"sol|\bpv\b|rtpv|\bsun\b|\bcsp\b", ("#f9d423", "#fbe77d", "#d9b300")),
    (r"batter|storage|charging", ("#8e62c9", "#bda0e3")),
    (r"lost load|dumped|shed", ("#ff00c8",)),
    (r"demand|import|other", ("#b5b5b5", "#d9d9d9", "#8f8f8f")),
)
_SPELLED_OUT = {"ror": "run of river", "psp": "pumped storage", "phs": "pumped storage", "uran": "nuclear"}
_ACRONYMS = {"ccgt", "ocgt", "chp", "pv", "csp", "cc", "ct", "ng", "res", "rtpv"}


def _words(name: str) -> str:
    return re.sub(r"[_\s]+", " ", name).strip()


def display_name(name: str) -> str:
    words = re.sub(r"\bhydro res\b", "hydro reservoir", _words(name)).split()
    text = " ".join(_SPELLED_OUT.get(word) or (word.upper() if word in _ACRONYMS else word) for word in words)
    return text[:1].upper() + text[1:]


def colours(names: Iterable[str]) -> dict[str, str]:
    """In the order of stacking."""
    left = sorted(set(names))
    found: dict[str, str] = {}
    for pattern, shades in _FAMILIES:
        members = [name for name in left if name not in found and re.search(pattern, _words(name).lower())]
        found |= dict(zip(members, cycle(shades)))
    return found | dict(zip((name for name in left if name not in found), cycle(PALETTE[::-1])))
