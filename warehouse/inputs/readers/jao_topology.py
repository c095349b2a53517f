"""What JAO's static grid leaves to its reader: where each end lies, which listings are one line, and what shifts what.

Each operator spells the substations its own way, and lists its own part of a tie line.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations
from math import isclose
from typing import Any, NamedTuple

import polars as pl

from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.names import likest, name_key, named_in
from gridmart.warehouse.inputs.readers.vocabulary import country_code

_OPERATORS = {
    "AT": "apg",
    "BE": "elia",
    "CZ": "ceps",
    "DE": "50hertz amprion tennetgmbh tennetde transnetbw",
    "FR": "rte",
    "HR": "hops",
    "HU": "mavir",
    "LU": "creos",
    "NL": "tennetnl tennetbv",
    "PL": "pse",
    "RO": "tel transelectrica",
    "SI": "eles",
    "SK": "seps",
}
_ABROAD = {"swis": "CH", "endk": "DK", "statnett": "NO", "sweden": "SE", "lithuania": "LT", "ukra": "UA", "creos": "LU"}
# The workbook lists these as AC lines. By a word of their name: the rating in MW, and the far country.
_HVDC = {
    "alegro": (1000, None),
    "nordlink": (1400, "NO"),
    "nemo": (1000, "GB"),
    "starno": (600, "SE"),
    "alytus": (500, "LT"),
}
_SAME_LEVEL = 1.25  # voltages within this ratio are one level, such as 380 and 410 kV


class Place(NamedTuple):
    country: str
    key: str


@dataclass
class Listing:
    number: int
    name: str
    eic: str
    operator: str
    country: str
    level_kv: int
    is_tie: bool
    comment: str
    reactance_ohm: float
    keys: tuple[str, str]
    ends: tuple[Place, ...] = ()
    partner: "Listing | None" = None

    @property
    def hvdc(self) -> str | None:
        return next((word for word in _HVDC if self.is_tie and word in name_key(self.name)), None)


def level_kv(voltage_kv: float) -> int:
    return 400 if 360 <= voltage_kv <= 420 else 220 if 200 <= voltage_kv <= 250 else round(voltage_kv)


def resolve(lines: pl.DataFrame, transformers: pl.DataFrame, landing: Landing) -> dict[str, pl.DataFrame]:
    """By listing: the `ends` of lines, the `sites` of transformers, and the lines that these have `shifted`."""
    rows = lines.to_dicts()
    listings = [_listing(row, landing) for row in rows]
    spelling = {name_key(row[end]): row[end] for row in rows[::-1] for end in ("substation_2", "substation_1")}
    for listing in listings:
        start, end = (_without_busbar(key, spelling) for key in listing.keys)
        listing.keys = start, end
    homes: dict[str, set[str]] = defaultdict(set)  # by country: the substations on its own lines
    for listing in (each for each in listings if not each.is_tie):
        homes[listing.country].update(listing.keys)
    for listing in (each for each in listings if each.is_tie and not each.hvdc):
        start, end = (_at_home(key, listing.country, homes, spelling) for key in listing.keys)
        listing.keys = start, end
    for listing in listings:
        listing.ends = _ends(listing, homes)
    _turn_unknown_ties(listings, homes)
    meeting = Counter(end for listing in listings for end in listing.ends)
    _pair(listings, meeting)
    first = [each for each in listings if each.partner is None or each.number < each.partner.number]
    for listing in first:
        listing.ends = _joined_ends(listing, homes, meeting)

    def node(place: Place) -> tuple[str, str]:
        return place.country, spelling[place.key]

    ends = [
        (
            *(each.number, each.partner.number if each.partner else None, each.level_kv),
            *(*node(each.ends[0]), *node(each.ends[1]), each.hvdc, _HVDC[each.hvdc][0] if each.hvdc else None),
        )
        for each in first
    ]
    sites, shifted = [], []
    for row in transformers.iter_rows(named=True):
        levels = level_kv(row["primary"]), level_kv(row["secondary"])
        place = _site(row["full_name"], _country(row, landing), first)
        sites.append((row["listing"], *(node(place) if place else (_country(row, landing), None)), *levels))
        if place and max(row["primary"], row["secondary"]) < _SAME_LEVEL * min(row["primary"], row["secondary"]):
            shifted += [(row["listing"], each.number) for each in _shifted(row, place, levels[0], first)]
    number, name = pl.Int64, pl.String
    of_ends = {"from_country": name, "from_name": name, "to_country": name, "to_name": name}
    schemas: dict[str, dict[str, Any]] = {
        "ends": {"listing": number, "partner": number, "level_kv": number, **of_ends, "hvdc": name, "hvdc_mw": number},
        "sites": {"listing": number, "country": name, "name": name, "primary_kv": number, "secondary_kv": number},
        "shifted": {"transformer": number, "listing": number},
    }
    tables: dict[str, list[Any]] = {"ends": ends, "sites": sites, "shifted": shifted}
    return {table: pl.DataFrame(tables[table], schema, orient="row") for table, schema in schemas.items()}


def _without_busbar(key: str, known: Collection[str]) -> str:
    """'Pecs 1' is Pecs, if that is a substation too."""
    return key[:-1] if key[-1:].isdigit() and key[:-1] in known else key


def _at_home(key: str, country: str, homes: dict[str, set[str]], spelling: dict[str, str]) -> str:
    """A tie line may name an operator's substation without its bracket, or with another after a slash."""
    if any(key in known for known in homes.values()):
        return key
    parts = {name_key(part) for part in spelling[key].split("/")}
    meant = [own for own in homes.get(country, ()) if name_key(spelling[own].partition("(")[0]) in parts]
    return meant[0] if len(meant) == 1 else key


def _country(row: dict[str, Any], landing: Landing) -> str:
    key = name_key(row["tso"])
    known = next((code for code, names in _OPERATORS.items() if key.startswith(tuple(names.split()))), None)
    if known is None and row["tso"] not in landing.options.zone_names:
        landing.note(
            f"{row['source_file']}: the operator '{row['tso']}' is not known, and becomes a zone of that name."
            " `options.zone_names` can give it another."
        )
    return landing.options.zone_names.get(row["tso"]) or known or str(row["tso"])


def _listing(row: dict[str, Any], landing: Landing) -> Listing:
    return Listing(
        number=row["listing"],
        name=row["ne_name"],
        eic=row["eic_code"] or "",
        operator=row["tso"],
        country=_country(row, landing),
        level_kv=level_kv(row["voltage_level(kv)"]),
        is_tie=row["is_tie"],
        comment=row["comment"] or "",
        reactance_ohm=row["reactance_x(ω)"] or 0.0,
        keys=(name_key(row["substation_1"]), name_key(row["substation_2"])),
    )


def _far_country(listing: Listing) -> str | None:
    """As its comment says, or else its code, in which some countries have former letters."""
    if listing.hvdc and _HVDC[listing.hvdc][1]:
        return _HVDC[listing.hvdc][1]
    in_code = re.match(r"10T-([A-Z]{2})-([A-Z]{2})-", listing.eic)
    codes = [*re.findall(r"\b[A-Z]{2}\b", listing.comment), *(in_code.groups() if in_code else ())]
    by_word = [code for word, code in _ABROAD.items() if word in listing.comment.casefold()]
    return next((code for code in (*by_word, *codes) if code != listing.country and country_code(code) == code), None)


def _ends(listing: Listing, homes: dict[str, set[str]]) -> tuple[Place, ...]:
    own, far = listing.country, _far_country(listing) if listing.is_tie else None
    if not listing.is_tie:
        return tuple(Place(own, key) for key in listing.keys)

    def found(key: str) -> Place | None:
        exact = [country for country in (own, far, *sorted(homes)) if country and key in homes.get(country, ())]
        near = () if listing.hvdc else (far, own)  # converter stations are named alike
        alike = [Place(each, like) for each in near if each and (like := likest(key, homes.get(each, ())))]
        return Place(exact[0], key) if exact else alike[0] if alike else None

    start, end = map(found, listing.keys)
    # An end that no operator knows lies abroad, unless the other end does.
    start = start or Place(far if far and end and end.country == own else own, listing.keys[0])
    return start, end or Place(far if far and start.country == own else own, listing.keys[1])


def _turn_unknown_ties(listings: list[Listing], homes: dict[str, set[str]]) -> None:
    """A tie line with two unknown ends has its own end last, if its operator names that border's others so."""
    ties = [each for each in listings if each.is_tie and not each.hvdc and each.ends[0].country != each.ends[1].country]
    unknown = [each for each in ties if not any(end.key in homes.get(end.country, ()) for end in each.ends)]
    order = Counter((each.operator, each.ends[0].country, each.ends[1].country) for each in ties if each not in unknown)
    for listing in unknown:
        start, end = listing.ends
        if order[listing.operator, end.country, start.country] > order[listing.operator, start.country, end.country]:
            listing.ends = Place(end.country, start.key), Place(start.country, end.key)


def _pair(listings: list[Listing], meeting: Counter[Place]) -> None:
    """Two operators' listings of one line: by its code, by its number and one end, by both ends, or as equal halves."""

    def common_ends(one: Listing, other: Listing) -> int:
        return sum(likest(end.key, [each.key for each in other.ends]) is not None for end in one.ends)

    def numbers(listing: Listing) -> set[str]:
        return set(re.findall(r"\d{3}", listing.name)) - {"220", "225", "380", "400"}

    by_code = defaultdict(list)
    for listing in (each for each in listings if each.eic):
        by_code[listing.eic].append(listing)
    same_code = [pair for group in by_code.values() for pair in combinations(group, 2)]
    ties = [
        (one, other)
        for one, other in combinations((each for each in listings if each.is_tie), 2)
        if one.level_kv == other.level_kv
    ]
    dead_ends = [each for each in listings if min(meeting[end] for end in each.ends) == 1]
    halves = [
        (one, other)
        for one in dead_ends
        for other in listings
        if one.level_kv == other.level_kv and isclose(one.reactance_ohm, other.reactance_ohm, rel_tol=0.03)
    ]
    candidates = [
        *(pair for pair in same_code if common_ends(*pair) == 2),
        *(pair for pair in same_code if pair[0].is_tie and pair[1].is_tie),
        *(pair for pair in same_code if pair[0].country == pair[1].country and common_ends(*pair)),
        *(pair for pair in ties if numbers(pair[0]) & numbers(pair[1]) and common_ends(*pair)),
        *(pair for pair in ties if {*pair[0].ends} == {*pair[1].ends}),
        *(pair for pair in halves if {*pair[0].ends} & {*pair[1].ends}),
    ]
    for one, other in candidates:
        if one.operator != other.operator and one.partner is None and other.partner is None:
            one.partner, other.partner = other, one


def _joined_ends(listing: Listing, homes: dict[str, set[str]], meeting: Counter[Place]) -> tuple[Place, ...]:
    """Each operator is right about its own end."""
    partner = listing.partner
    if partner is None:
        return listing.ends
    if partner.country == listing.country:
        # Where they differ, the other end is the one that more lines meet at.
        return max((listing.ends, partner.ends), key=lambda ends: (len(set(ends)), min(meeting[end] for end in ends)))

    def at_home(each: Listing) -> list[Place]:
        return [end for end in each.ends if end.country == each.country and end.key in homes[each.country]]

    ours = [end.key for end in at_home(listing)]
    theirs = [end for end in at_home(partner) if [end.key] != ours]
    if len(theirs) != 1:
        return listing.ends
    (far,) = theirs
    near = (at_home(listing) or [end for end in (*partner.ends, *listing.ends) if end != far])[0]
    return (far, near) if listing.ends[1] == near else (near, far)


def _site(name: str, country: str, listings: list[Listing]) -> Place | None:
    """The substation that a transformer's name speaks of, in its own country if there is one."""
    places = {end for listing in listings for end in listing.ends}
    own = {place.key for place in places if place.country == country}
    if named := named_in(name, own):
        return Place(country, max(named, key=len))
    bare = name_key(re.sub(r"^\s*(TR|PST)|\b(Trafo|PST|kV|[A-Z]{0,2}\d[\w/]*)\b", " ", name))
    if like := likest(bare, own):
        return Place(country, like)
    named = named_in(name, {place.key for place in places})
    return min(place for place in places if place.key == max(named, key=len)) if named else None


def _shifted(row: dict[str, Any], place: Place, level: int, listings: list[Listing]) -> list[Listing]:
    """The lines behind a phase shifter: those that its comment names, or else the substation's tie lines."""
    comment = row["comment"] or ""
    here = [each for each in listings if place in each.ends and each.level_kv == level and not each.hvdc]
    by_code = [each for each in here if each.eic and each.eic in comment]
    by_name = [each for each in here if name_key(each.name) in name_key(comment)]
    by_ends = [each for each in here if len(set(named_in(comment, {end.key for end in each.ends}))) == 2]
    abroad = [each for each in here if each.ends[0].country != each.ends[1].country]
    shifts = bool(re.search(r"PST", row["full_name"]) or row["taps_used_for_rao"])
    return by_code or by_name or by_ends or (abroad if shifts else [])
