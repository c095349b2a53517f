"""One reader per format. Each lands what it reads in `raw`; `models_sql/staged/NAME` maps that to our schema.

A new reader is entered in READERS, and its fields in FORMATS.
"""

from collections.abc import Callable
from dataclasses import dataclass

from gridmart.errors import InputError, some, suggest
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.sheet import normal
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.readers import (
    case,
    domains,
    entsoe,
    entsoe_library,
    entsoe_py,
    entsoe_replies,
    jao_grid,
    matpower,
    pandapower,
    plant_lists,
    pomato,
    powsybl,
    pypsa,
    pypsa_eur,
    rts,
    smard,
)
from gridmart.warehouse.inputs.readers.matpower_fields import MATPOWER
from gridmart.warehouse.inputs.readers.near_misses import near_miss
from gridmart.warehouse.inputs.readers.psse_fields import PSSE
from gridmart.warehouse.inputs.readers.pypsa_fields import PYPSA


@dataclass(frozen=True)
class Reader:
    name: str
    detects: Callable[[Source], bool]
    read: Callable[[Source, Landing], None]
    supplement: bool = False  # a single file that may also lie in a case folder
    mapping: str | None = None  # its folder in `models_sql/staged`, if that is another reader's


READERS = (
    Reader("matpower", matpower.detects, matpower.read),
    Reader("pandapower", pandapower.detects, pandapower.read),
    Reader("pypsa_eur", pypsa_eur.detects, pypsa_eur.read),
    Reader("jao_grid", jao_grid.detects, jao_grid.read),
    Reader("pypsa", pypsa.detects, pypsa.read),
    Reader("rts", rts.detects, rts.read),
    Reader("pomato", pomato.detects, pomato.read),
    Reader("powsybl", powsybl.detects, powsybl.read),
    Reader("case", case.detects, case.read),
    Reader("entsoe_api", entsoe_replies.detects, entsoe_replies.read, supplement=True, mapping="entsoe"),
    Reader("entsoe_library", entsoe_library.detects, entsoe_library.read, supplement=True, mapping="entsoe"),
    Reader("entsoe", entsoe.detects, entsoe.read, supplement=True),
    Reader("jao", domains.detects, domains.read, supplement=True),
    Reader("smard", smard.detects, smard.read, supplement=True, mapping="entsoe"),
    Reader("entsoe_py", entsoe_py.detects, entsoe_py.read, supplement=True, mapping="entsoe"),
    Reader(
        "powerplantmatching",
        plant_lists.detects_powerplantmatching,
        plant_lists.read_powerplantmatching,
        supplement=True,
    ),
    Reader("jrc_hydro", plant_lists.detects_jrc, plant_lists.read_jrc, supplement=True),
)
BY_NAME = {reader.name: reader for reader in READERS}
FORMATS = {
    "pypsa": PYPSA,
    "matpower": MATPOWER,
    "psse": PSSE,
    "pomato": pomato.POMATO,
    "rts": rts.RTS,
    "entsoe": entsoe.ENTSOE,
    "entsoe_library": entsoe_library.ENTSOE_LIBRARY,
    "jao": domains.JAO,
    "pypsa_eur": pypsa_eur.PYPSA_EUR,
    "jao_grid": jao_grid.JAO_GRID,
    "powerplantmatching": plant_lists.POWERPLANTMATCHING,
    "jrc_hydro": plant_lists.JRC_HYDRO,
}


def read(source: Source, landing: Landing, chosen: str | None = None) -> list[str]:
    """Reads one source, and returns the formats that were in it."""
    if chosen is not None and chosen not in BY_NAME:
        raise InputError(f"options.format: '{chosen}' is not a format. {suggest(chosen, BY_NAME)}")
    reader = BY_NAME[chosen] if chosen else next((each for each in READERS if each.detects(source)), None)
    formats = []
    if reader is not None:
        reader.read(source, landing)
        formats.append(reader.name)
    if reader is not None and reader.name == "powsybl" and case.detects(source):  # own tables beside the grid
        case.read(source, landing)
        formats.append("case")
    if reader is None or reader.name in ("case", "powsybl"):
        formats += _read_supplements(source, landing)
    if not formats:
        for sheet in source.sheets.values():
            if reason := near_miss(sheet):
                raise InputError(f"{sheet.file} is in no known format. {reason}")
        raise InputError(
            f"{source.name} is in no known format; it holds {some(source.files or source.frames)}. Our own format needs"
            " nodes.csv and plants.csv. MATPOWER, PyPSA, pandapower, POMATO, RTS-GMLC, UCTE, CGMES, PSS/E, ENTSO-E, JAO"
            " and RTE files are known too, and those of PyPSA-Eur, powerplantmatching, the JRC, entsoe-py and SMARD."
        )
    return formats


def _read_supplements(source: Source, landing: Landing) -> list[str]:
    formats, used = [], set(landing.own_files.values())
    files = [file for file in source.files if "/" not in file and file + source.label not in used]
    if replies := {file: source.files[file] for file in files if entsoe_replies.is_reply(file)}:
        entsoe_replies.read(Source(source.name, replies, label=source.label), landing)
        formats, files = ["entsoe_api"], [file for file in files if file not in replies]
    for file in (*files, *(name for name in source.frames if source.sheets[normal(name)].file not in used)):
        alone = source.alone(file)
        if reader := next((each for each in READERS if each.supplement and each.detects(alone)), None):
            reader.read(alone, landing)
            formats.append(reader.name)
            used.update(sheet.file for sheet in alone.sheets.values())
    for name, sheet in source.sheets.items():
        if sheet.file not in used:
            landing.note(" ".join(filter(None, (case.unread_note(name, sheet.file), near_miss(sheet)))))
    return formats
