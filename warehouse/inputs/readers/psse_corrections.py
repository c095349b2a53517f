"""Impedance correction tables, applied to each transformer at its present tap or angle."""

import math
from collections import defaultdict

import numpy as np

from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.readers.psse_syntax import Record, Sections

_PAIRS = ("1_2", "2_3", "3_1")
_ANGLE_CONTROLS = (3, 5)
_RATIOS = (0.5, 1.5)  # a table that reaches beyond these is one of angles


def correct_impedances(sections: Sections, file: str, landing: Landing) -> None:
    tables: dict[int, list[Record]] = defaultdict(list)
    for point in sections.pop("impcor", []):
        tables[point["itable"]].append(point)
    base_kv = {bus["ibus"]: bus.get("baskv", 0) for bus in sections["bus"]}
    for transformer in sections["transformer"]:
        factors = [1 + 0j] * 3
        for n, end in enumerate(("ibus", "jbus", "kbus"), 1):
            if (table := transformer.pop(f"tab{n}", 0)) and table in tables:
                factors[n - 1] = _factor(transformer, n, base_kv.get(transformer.get(end), 0), tables[table])
            elif table:
                landing.note(
                    f"{file}: the impedance correction table {table} is named and not given, so it counts as 1."
                )
        if factors != [1] * 3:
            _apply(transformer, factors, sections["caseid"][0].get("sbase", 100))


def _factor(transformer: Record, n: int, bus_kv: float, points: list[Record]) -> complex:
    """Linear between the table's points, and level beyond them."""
    points = sorted(points, key=lambda point: point.get("tap", 0))
    taps = [point.get("tap", 0) for point in points]
    if abs(transformer.get(f"cod{n}", 0)) in _ANGLE_CONTROLS or taps[0] < _RATIOS[0] or taps[-1] > _RATIOS[1]:
        position = transformer.get(f"ang{n}", 0)
    else:
        in_kv = transformer.get("cw") == 2
        nominal: float = (transformer.get(f"nomv{n}") or bus_kv or 1) if in_kv else 1
        position = (transformer.get(f"windv{n}") or nominal) / nominal
    return complex(
        np.interp(position, taps, [complex(each.get("refact", 0), each.get("imfact", 0)) for each in points])
    )


def _impedance_pu(transformer: Record, pair: str, base_mva: float) -> complex:
    """On the system's base. With `cz` 3, the file gives the load loss in watts, and the impedance's size."""
    resistance, reactance = (transformer.get(f"{part}{pair}", 0) for part in "rx")
    own_mva = transformer.get(f"sbase{pair}") or base_mva
    if transformer.get("cz") == 3:
        resistance /= own_mva * 1e6
        reactance = math.sqrt(max(reactance**2 - resistance**2, 0))
    return complex(resistance, reactance) * (base_mva / own_mva if transformer.get("cz") in (2, 3) else 1)


def _apply(transformer: Record, factors: list[complex], base_mva: float) -> None:
    """Of three windings, a factor applies to its winding's own impedance, unless `zcod` says to that of a pair."""
    pairs = _PAIRS if transformer.get("kbus") else _PAIRS[:1]
    between = [_impedance_pu(transformer, pair, base_mva) for pair in pairs]
    if len(pairs) == 1 or transformer.get("zcod"):
        between = [impedance * factor for impedance, factor in zip(between, factors, strict=False)]
    else:
        own = [(between[n] + between[n - 1] - between[n - 2]) / 2 * factors[n] for n in range(3)]
        between = [own[n] + own[(n + 1) % 3] for n in range(3)]
    transformer["cz"] = 1
    for pair, impedance in zip(pairs, between, strict=True):
        transformer[f"r{pair}"], transformer[f"x{pair}"] = impedance.real, impedance.imag
