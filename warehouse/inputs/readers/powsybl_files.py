"""From a grid operator's files to one pypowsybl network."""

import html
import io
import logging
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

import polars as pl

from gridmart.errors import InputError, some
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.grid_files import HEAD_BYTES, WHOLE_GRIDS, cim_members
from gridmart.warehouse.inputs.parsing.sheet import guard, read_text
from gridmart.warehouse.inputs.parsing.source import Source, check_size
from gridmart.warehouse.inputs.readers import psse

if TYPE_CHECKING:
    from pypowsybl.network import Network

Files = list[tuple[str, Path]]  # by name, without folders
_ADD_BOUNDARY = "If its boundary set is a file of its own, give that with `--add` or under `dataset.add`"
_NODE_USED = re.compile(rb'Terminal\.(?:Topological|Connectivity)Node\s+rdf:resource="(?:#|urn:uuid:)?_?([^"]+)"')
_NODE_DEFINED = re.compile(rb':(?:Topological|Connectivity)Node\s+rdf:(?:ID|about)="(?:#|urn:uuid:)?_?([^"]+)"')
_LIMIT_SET = re.compile(
    rb':OperationalLimitSet\s+rdf:(?:ID|about)="(?:#|urn:uuid:)?_?([^"]+)"(.*?)</\w+:OperationalLimitSet>', re.S
)
_NAME = re.compile(rb"IdentifiedObject\.name>([^<]*)<")


def load_network(source: Source, landing: Landing) -> "Network":
    """All CGMES files as one model, and other grids merged with it at their boundary nodes."""
    groups = [source.grids, *source.added_grids]
    for group in groups:
        if len(group) > 1 and any(name.lower().endswith(WHOLE_GRIDS) for name in group):
            raise InputError(
                f"{source.name} holds several grids: {some(group, 4)}. Point to one, and `--add` those to be merged."
            )
    files = [(PurePosixPath(name).name, path) for group in groups for name, path in group.items()]
    whole = [(name, path) for name, path in files if name.lower().endswith(WHOLE_GRIDS)]
    profiles, library = _profiles([file for file in files if file not in whole]), _library(source.name)
    _land_limit_sets(profiles, landing)
    for table, schema in (("powsybl_emergency", psse.RATINGS), ("powsybl_log", psse.LOG)):
        landing.land(table, pl.DataFrame(schema=schema))
    try:
        networks = [_load_whole(library, name, path, landing) for name, path in whole]
        networks += [_load_cgmes(library, profiles)] if profiles else []
        if len(networks) > 1:
            networks[0].merge(networks[1:])
    except library.PyPowsyblError as error:
        reason = (str(error).strip().splitlines() or ["no reason is given"])[0][:160].rstrip(".")
        cure = _ADD_BOUNDARY if profiles else "Check it, or export it again"
        if "EquipmentCore" in reason:
            cure = "Name the model with the EQ profile as the data set, and add a boundary set to it"
        raise InputError(f"{source.name}: pypowsybl cannot read it ({reason}). {cure}.") from None
    used, defined = ({node for text in profiles for node in each.findall(text)} for each in (_NODE_USED, _NODE_DEFINED))
    if used - defined:
        landing.note(
            f"{source.name}: {len(used - defined):,} node(s) are in none of its files, so the exchanges there are"
            f" MISSING from all flows. {_ADD_BOUNDARY}."
        )
    return networks[0]


def _library(file: str) -> Any:
    logger = logging.getLogger("powsybl")
    was_disabled, logger.disabled = logger.disabled, True  # on import, it warns of extras that we do not use
    try:
        import pypowsybl
    except ImportError as error:
        raise InputError(
            f'{file} is a grid model that needs pypowsybl. Install gridmart with it: pip install ".[powsybl]"'
        ) from error
    finally:
        logger.disabled = was_disabled
    return pypowsybl


def _load_whole(library: Any, name: str, path: Path, landing: Landing) -> "Network":
    """Under its own name, which holds a UCTE file's date."""
    stem, _, ending = name.rpartition(".")
    with tempfile.TemporaryDirectory(prefix="gridmart-") as folder:
        copy = Path(folder, re.sub(r"[^A-Za-z0-9_-]", "_", stem) + "." + ending.lower().replace("ucte", "uct"))
        if copy.suffix in (".raw", ".rawx"):
            restated = psse.as_rawx(read_text(path, name, landing.options.encoding), name, landing)
            (copy := copy.with_suffix(".rawx")).write_text(restated, encoding="utf-8")
        else:
            shutil.copyfile(path, copy)
        network: Network = library.network.load(copy)
    return network


def _land_limit_sets(profiles: Iterable[bytes], landing: Landing) -> None:
    """pypowsybl knows a set by its id alone, which tells a user nothing."""
    sets = [
        (found[1].decode(errors="replace"), html.unescape(name[1].decode(errors="replace")))
        for text in profiles
        for found in _LIMIT_SET.finditer(text)
        if (name := _NAME.search(found[2]))
    ]
    landing.land(
        "powsybl_limit_sets", pl.DataFrame(sets, dict.fromkeys(("group_name", "name"), pl.String), orient="row")
    )


def _profiles(files: Files) -> dict[bytes, str]:
    """Each XML file's content, with its name. Several operators' sets often bring the same boundary files."""
    contents: dict[bytes, str] = {}
    for name, path in files:
        if not name.lower().endswith(".zip"):
            contents.setdefault(path.read_bytes(), name)
            continue
        for content, inner_name in guard(name, "zip archive", partial(_zipped_profiles, path)):
            contents.setdefault(content, inner_name)
    return contents


def _zipped_profiles(path: Path) -> Iterator[tuple[bytes, str]]:
    with zipfile.ZipFile(path) as archive:
        members = cim_members(archive)
        check_size(path, len(members), sum(member.file_size for member in members))
        yield from ((archive.read(member), PurePosixPath(member.filename).name) for member in members)


def _load_cgmes(library: Any, profiles: dict[bytes, str]) -> "Network":
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for place, (content, name) in enumerate(profiles.items()):
            archive.writestr(f"{place}_{name[:-4]}.xml", content)
    network: Network = library.network.load_from_binary_buffers([buffer])
    if any(b"/GeographicalLocation" in content[:HEAD_BYTES] for content in profiles):
        # Apart, since with this option pypowsybl 1.17 loses the dispatch of a CGMES 3 model.
        located = library.network.load_from_binary_buffers(
            [buffer], {"iidm.import.cgmes.post-processors": "cgmesGLImport"}
        )
        if len(positions := located.get_extensions("substationPosition")):
            network.create_extensions("substationPosition", positions)
    return network
