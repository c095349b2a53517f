"""The public files that the Core region is built from, each at a pinned commit. `core_files.csv` lists them."""

import csv
from datetime import date
from pathlib import Path

from gridmart.regions.transfer import Origin, PublicFile

FBMC = Origin(
    "kbruninx/FBMC",
    "f0de0ba2bb75fc55eba6921a9979562f0a845619",
    "Series, substations and plants compiled by Balazs Riskutia, and JAO's static grid. The repository states no"
    " licence, and holds data of JAO, ENTSO-E and power exchanges: use it for yourself, and do not pass it on.",
)
DUTCH_FLOWS = Origin(
    "banzuzi-carioni/cross-border-electricity-flow-prediction",
    "e79eaecfc058331b0b660826a9c8b91352ea81e2",
    "Physical flows from the ENTSO-E Transparency Platform, under its terms of use. Do not pass them on.",
)
REDISPATCH = Origin(
    "QuantLet/redispatch-ml-forecasting",
    "562307a30d568d7eb9adecfe125e710c82eb1edc",
    "German redispatch, as its operators published it and the repository's authors cleaned it. Do not pass it on.",
)
POWERPLANTMATCHING = Origin(
    "PyPSA/powerplantmatching",
    "9a63ed0363e748a6967673c00cb2a6dd7d6c80c4",
    "Power plants, by the powerplantmatching authors. CC BY 4.0.",
)
JRC = Origin(
    "energy-modelling-toolkit/hydro-power-database",
    "fd7535cbf38514c5fc8921c6ac565be0d7a26275",
    "Hydro plants, by the European Commission's Joint Research Centre. CC BY 4.0.",
)
PRICE_FM = Origin(
    "runyao-yu/PriceFM",
    "cab53e128f7ecccc8a82f0df995df5412315a0c8",
    "Prices, and forecasts of load, wind and sun, from the ENTSO-E Transparency Platform. Do not pass them on.",
)
CAPTURE_PRICES = Origin(
    "TibCVA/tte-capture-prices-v2",
    "97808c0824523368416728ef513a178d4bf30bf7",
    "Net positions and generation from the ENTSO-E Transparency Platform, fuel prices, and TYNDP 2024's supply inputs."
    " Do not pass them on.",
)
ETRAGO = Origin(
    "openego/eTraGo",
    "c0c6b8450b902225dfb51be38b25d3cc5468cb66",
    "The bidding zone review's layouts for Germany, as the eTraGo authors drew them. AGPL-3.0.",
)
_ORIGINS = {
    origin.repository: origin
    for origin in (FBMC, DUTCH_FLOWS, REDISPATCH, POWERPLANTMATCHING, JRC, PRICE_FM, CAPTURE_PRICES, ETRAGO)
}
WINTER_END = date(2023, 3, 30)  # the last day of the compilation
LAST_DAY = date(2024, 12, 31)  # of the public copies


def core_files(until: date = WINTER_END) -> list[PublicFile]:
    """Those that a case up to this day reads."""
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8", newline="") as listing:
        return [
            PublicFile(
                _ORIGINS[row["repository"]], row["path"], int(row["size"]), row["sha256"], row["needed"] == "true"
            )
            for row in csv.DictReader(listing)
            if date.fromisoformat(row["first_day"]) <= until
        ]
