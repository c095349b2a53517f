"""Telling grid operators' files from others: UCTE-DEF, PSS/E and XIIDM by their ending, CGMES by its content."""

import zipfile
import zlib
from pathlib import Path

WHOLE_GRIDS = (".uct", ".ucte", ".raw", ".rawx", ".xiidm")  # one file is one grid
GRID_FILES = (*WHOLE_GRIDS, ".xml", ".zip")  # CGMES is several XML files, often zipped one by one
HEAD_BYTES = 8192
_MARKET_DOCUMENT = b"urn:iec62325.351:tc57wg16:451-"


def is_grid_file(name: str, path: Path) -> bool:
    if name.lower().endswith(".xml"):
        with path.open("rb") as stream:
            return _is_cim(stream.read(HEAD_BYTES))
    if name.lower().endswith(".zip") and zipfile.is_zipfile(path):
        try:
            with zipfile.ZipFile(path) as archive:
                return bool(cim_members(archive))
        except (zipfile.BadZipFile, RuntimeError, NotImplementedError, zlib.error):
            return False  # some other archive that lies in the folder
    return name.lower().endswith(WHOLE_GRIDS)


def cim_members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    def head(member: zipfile.ZipInfo) -> bytes:
        with archive.open(member) as stream:
            return stream.read(HEAD_BYTES)

    return [each for each in archive.infolist() if each.filename.lower().endswith(".xml") and _is_cim(head(each))]


def _is_cim(head: bytes) -> bool:
    return b"RDF" in head and b"iec.ch/TC57" in head


def is_service_reply(name: str, path: Path) -> bool:
    """Of ENTSO-E's web service, whose files have the endings of CGMES."""
    if name.lower().endswith(".xml"):
        with path.open("rb") as stream:
            return _MARKET_DOCUMENT in stream.read(HEAD_BYTES)
    if not name.lower().endswith(".zip"):
        return False
    try:
        with zipfile.ZipFile(path) as archive, archive.open(archive.infolist()[0]) as stream:
            return _MARKET_DOCUMENT in stream.read(HEAD_BYTES)
    except (zipfile.BadZipFile, IndexError, RuntimeError, NotImplementedError, zlib.error):
        return False
