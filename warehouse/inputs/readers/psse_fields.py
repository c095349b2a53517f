"""Every section and field of a PSS/E power flow file, versions 32 to 35, under the names that RAWX gives them."""

from gridmart.warehouse.inputs.declarations import Column
from gridmart.warehouse.inputs.readers.fields import Fields, Format

VERSIONS = (32, 33, 34, 35)
_OWNERS = "o1 f1 o2 f2 o3 f3 o4 f4"


def _rates(prefix: str, version: int) -> str:
    return " ".join(f"{prefix}rate{number}" for number in range(1, 13 if version >= 34 else 4))


def _winding(n: int, version: int) -> str:
    early, late = (f"node{n}" * (version == each) for each in (35, 34))
    regulation = f"cod{n} cont{n} {early} rma{n} rmi{n} vma{n} vmi{n} ntp{n} tab{n} cr{n} cx{n} cnxa{n} {late}"
    return f"windv{n} nomv{n} ang{n} {_rates(f'wdg{n}', version)} {regulation}"


def _converter(end: str, version: int) -> str:
    early, late = ("nd" * (version == each) for each in (35, 34))
    names = f"ip nb anmx anmn rc xc ebas tr tap tmx tmn stp ic {early} if it id xcap {late}"
    return " ".join(name + end for name in names.split())


def _voltage_source(n: int, version: int) -> str:
    last = "nreg rmpct" if version == 35 else "rmpct nreg"
    names = f"ibus type mode dcset acset aloss bloss minloss smax imax pwf maxq minq vsreg {last}"
    return " ".join(f"{name}{n}" for name in names.split())


def layouts(version: int) -> dict[str, list[list[str]]]:
    """The sections of a RAW file in order, each with the fields of its record's lines. Versions add fields at the end,
    except as shown.
    """
    is_35, is_new = version == 35, version >= 34
    sections = {
        "bus": ["ibus name baskv ide area zone owner vm va nvhi nvlo evhi evlo"],
        "load": ["ibus loadid stat area zone pl ql ip iq yp yq owner scale intrpt dgenp dgenq dgenm loadtype name"],
        "fixshunt": ["ibus shntid stat gl bl name"],
        "generator": [
            f"ibus machid pg qg qt qb vs ireg {'nreg' * is_35} mbase zr zx rt xt gtap stat rmpct pt pb"
            f" {'baslod' * is_35} {_OWNERS} wmod wpf {'droopname name' if is_35 else 'nreg'}"
        ],
        "acline": [
            f"ibus jbus ckt rpu xpu bpu {'name' * is_new} {_rates('', version)} gi bi gj bj stat met len {_OWNERS}"
        ],
        "sysswd": [f"ibus jbus ckt xpu {_rates('', version)} stat nstat met stype name"] * is_new,
        "transformer": [
            f"ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat {_OWNERS} vecgrp zcod",
            "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 vmstar anstar",
            *(_winding(n, version) for n in (1, 2, 3)),
        ],
        "area": ["iarea isw pdes ptol arname"],
        "twotermdc": [
            "name mdc rdc setvl vschd vcmod rcomp delti met dcvmin cccitmx cccacc",
            *(_converter(end, version) for end in "ri"),
        ],
        "vscdc": [f"name mdc rdc {_OWNERS}", *(_voltage_source(n, version) for n in (1, 2))],
        "impcor": ["itable tap refact imfact"],
        "ntermdc": ["name nconv ndcbs ndcln mdc vconv vcmod vconvn"],
        "msline": ["ibus"],
        "zone": ["izone"],
        "iatrans": ["arfrom"],
        "owner": ["iowner"],
        "facts": ["name ibus jbus mode pdes"],
        "swshunt": ["ibus"],
        "gne": ["name model"],
        "indmach": ["ibus imid stat scode dcode area zone owner tcode bcode mbase ratekv pcode pset"],
        "sub": ["isub name lati long srg"] * is_new,
    }
    return {name: [line.split() for line in lines] for name, lines in sections.items() if lines}


SUBSTATION_PARTS = {
    "subnode": ["inode", "name", "ibus", "stat", "vm", "va"],
    "subswd": ["inode", "jnode", "swdid", "name", "type", "stat", "nstat", "xpu", "rate1", "rate2", "rate3"],
    "subterm": ["ibus", "inode", "type", "jbus", "kbus", "eqid"],
}
_TEXTS = ("name", "arname", "ckt", "loadid", "shntid", "machid", "imid", "swdid", "eqid", "model")


def _section(name: str, used: str, harmless: str = "") -> Fields:
    def column(field: str) -> Column:
        return Column(field, "text" if field in _TEXTS or (name, field) == ("subterm", "type") else "number")

    return Fields(name, tuple(map(column, used.split())), harmless)


def _each(names: str, ends: str) -> str:
    return " ".join(name.replace("#", end) for end in ends for name in names.split())


# A DC load flow has no voltages, reactive power or losses to earth.
PSSE = Format(
    "PSS/E",
    (
        _section("caseid", "ic sbase rev", "xfrrat nxfrat basfrq title?"),
        _section("bus", "ibus name baskv ide area", "zone owner vm va ?vhi ?vlo"),
        _section(
            "load", "ibus loadid stat pl ip yp dgenp dgenm", "area zone ql iq yq owner scale intrpt dgenq loadtype name"
        ),
        _section("fixshunt", "ibus shntid stat gl", "bl name"),
        _section(
            "generator", "ibus machid pg stat pt pb", "q? vs ?reg mbase z? rt xt gtap rmpct baslod o? f? wmod wpf *name"
        ),
        _section("acline", "ibus jbus ckt rpu xpu rate1 rate2 rate3 stat", "bpu name rate* g? b? met len o? f?"),
        _section("sysswd", "ibus jbus ckt xpu rate1 rate2 rate3 stat", "rate* nstat met stype name"),
        _section(
            "transformer",
            "ibus jbus kbus ckt cw cz stat zcod r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 "
            + _each("windv# nomv# ang# wdg#rate1 wdg#rate2 wdg#rate3 cod# rma# rmi# ntp# tab#", "123"),
            "cm mag? nmet name o? f? vecgrp ??star wdg?rate* cont? node? vma? vmi? cr? cx? cnxa?",
        ),
        _section("area", "iarea arname", "isw pdes ptol"),
        _section(
            "twotermdc",
            "name mdc rdc setvl vschd ipr ipi",
            "vcmod rcomp delti met dcvmin ccc* nb? anm?? rc? xc? ebas? tr? tap? tm?? stp? ic? nd? if? it? id? xcap?",
        ),
        _section(
            "vscdc",
            "name mdc rdc " + _each("ibus# type# dcset# aloss# bloss# smax# imax#", "12"),
            "o? f? mode? acset? minloss? pwf? m??q? vsreg? nreg? rmpct?",
        ),
        _section("impcor", "itable tap refact imfact"),
        _section("ntermdc", "name nconv ndcbs ndcln mdc", "vconv* vcmod"),
        _section("facts", "name ibus jbus mode pdes", "*"),
        _section("gne", "name", "*"),
        _section("indmach", "ibus imid stat pset", "*"),
        _section("sub", "isub name", "lati long srg"),
        _section("subnode", "isub inode name ibus stat", "vm va"),
        _section("subswd", "isub inode jnode swdid name type stat", "nstat xpu rate? rsetnam"),
        _section("subterm", "isub inode type eqid ibus jbus kbus"),
    ),
    harmless_tables=(
        *("msline", "zone", "iatrans", "iatransfer", "owner", "swshunt", "ntermdcconv", "ntermdcbus", "ntermdclink"),
        *("general", "gauss", "newton", "adjust", "tysl", "solver", "rating"),
    ),
)
