"""The public files that the Core region is built from, each at a pinned commit."""

from gridmart.regions.core_observations import REDISPATCH_FILE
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
_REDISPATCH_PATH = f"data/model_data_paper_actuals_1h_lag/{REDISPATCH_FILE}"

FILES = (
    PublicFile(
        FBMC, "cost_curves/data/atc.xlsx", 398_762, "e32d763892a4e8533af9df77c3fb429faf7d80249b25546609a0f7480e8a9be0"
    ),
    PublicFile(
        FBMC,
        "cost_curves/data/day_ahead_prices.xlsx",
        381_417,
        "3bd60fa344ea6b578ab11bc0cfbd6dd1ba13b8aec6f3ecd7a9a355ab034ad95d",
    ),
    PublicFile(
        FBMC,
        "cost_curves/data/day_ahead_prices_non_fbmc.xlsx",
        203_898,
        "715e7bcdf43a9e44d790f43569ecdb897bab059928ee78d6fcc8d4f283327ae2",
    ),
    PublicFile(
        FBMC,
        "cost_curves/data/demand.xlsx",
        420_144,
        "5677e2d090311c61806fe59e38bb6ad6ff69eb23419d4b904ab84391cee66e2c",
    ),
    PublicFile(
        FBMC,
        "cost_curves/data/demand_non_fbmc.xlsx",
        282_590,
        "77b2203d4cabf7a82cc754f6fe51c1fb905a41b237eef7cd13fe0092e3074150",
    ),
    PublicFile(
        FBMC,
        "cost_curves/data/fuel_prices.xlsx",
        115_536,
        "ecdcedcc8efe54ed5ebe819d0b84e3e52900a4f33aa46f29f8435755414b9666",
    ),
    PublicFile(
        FBMC,
        "cost_curves/data/fuel_history.xlsx",
        171_961,
        "f75ae0a2b0dce916e780d75da4a9de60611085fa5770a9111bd09ee1254b32fc",
    ),
    PublicFile(
        FBMC,
        "cost_curves/data/generation.xlsx",
        3_869_557,
        "4ec0abdef3a4e02351086746e66c82218266248a8030390f174a18f8ac495ce3",
    ),
    PublicFile(
        FBMC,
        "cost_curves/data/generation_non_fbmc.xlsx",
        1_451_361,
        "4f1c8c63198799661bced1b24abe384b7a8e178721882c5b38d32b47f0cbc309",
    ),
    PublicFile(
        FBMC,
        "cost_curves/data/generation_outages.xlsx",
        2_447_408,
        "7cec5eef2e02a6d5bc2a3eb8f65f807593b5d55ec423be5015053bf7049ad9d0",
    ),
    PublicFile(
        FBMC,
        "cost_curves/data/generation_outages_non_fbmc.xlsx",
        847_621,
        "2dee90ac4358dfde0dfd2c40701bbaba0985f6c88d1914d6d2a3e91af6f33217",
    ),
    PublicFile(
        FBMC,
        "cost_curves/data/installed_capacities.xlsx",
        6_079,
        "ae119d12ae2018f31e10dab7704a017f1cb7fdb77b855dfc8da552bfe2191b21",
    ),
    PublicFile(
        FBMC,
        "cost_curves/data/installed_capacities_non_fbmc_corrected.xlsx",
        8_904,
        "f05d3c60a86f8825207fce9d20ba6db6d7bdd834d332ab124504d1079be20e01",
    ),
    PublicFile(
        FBMC,
        "cost_curves/data/net_positions.xlsx",
        459_460,
        "6fccbdb90d3b50759837617367a88a04568aba6aede8c6f87d84d347e708aa50",
    ),
    PublicFile(
        FBMC, "grid/jao_static_grid.xlsx", 378_830, "c0cb04a8af287adaf10b856641e51a6d40a7e40215dd07d287926675b292ff1d"
    ),
    PublicFile(
        FBMC,
        "flow_based_domain/substations.xlsx",
        110_479,
        "3f0c4cf10cea1b6761aed6b88b86b20736096e0947ea9439a257952e06deaa05",
    ),
    PublicFile(
        FBMC,
        "flow_based_domain/plants.xlsx",
        43_992,
        "70225183ef7c3bddb7c31f495da9c5f5aba18a4be9cac3411a912c4c1e7bc191",
    ),
    PublicFile(
        FBMC,
        "flow_based_domain/grid.xlsx",
        300_380,
        "24a5749a20f2b84dc419bae06b8d54ec67ce5acf3e83689e637d187a34787803",
    ),
    PublicFile(
        FBMC,
        "flow_based_domain/contingencies.xlsx",
        10_171,
        "05da13f71e9884e63b64231de19056548496355ece122e0dda5762f56903a997",
    ),
    PublicFile(
        FBMC,
        "flow_based_domain/ptdf_z_obs_means.xlsx",
        129_077,
        "3897162c671641a821c71a0a97497227906bfe0080a1ad53e8b04f6d5d89f07e",
    ),
    PublicFile(
        FBMC,
        "flow_based_domain/transmission_outages.xlsx",
        69_383,
        "9caf1e47e48d112b7e7799bac2ddc8b076e8377be1cd8f7f5f4d40b7b6f7b65f",
    ),
    PublicFile(
        DUTCH_FLOWS,
        "feature_pipeline/data/NL_export_flow.csv",
        3_063_335,
        "10c89f32a0c90a3d89da826542084ae27f1dabd1d78394965a2c0b48926ac2db",
        needed=False,
    ),
    PublicFile(
        DUTCH_FLOWS,
        "feature_pipeline/data/NL_import_flow.csv",
        3_054_741,
        "363fdb59a912ab197ea55ebd5620c2845b96a28c351d8bc8af2e75614b849ef7",
        needed=False,
    ),
    PublicFile(
        REDISPATCH,
        _REDISPATCH_PATH.format("50Hertz"),
        574_642,
        "8d6e32c7c9699c5f0aec517c2eac8edec0252a6af03d3311c141fad75539571b",
        needed=False,
    ),
    PublicFile(
        REDISPATCH,
        _REDISPATCH_PATH.format("Amprion"),
        589_271,
        "05ed962b8368357cf381cf5598a1f02921100d917eb04c157b5906e0807baf34",
        needed=False,
    ),
    PublicFile(
        REDISPATCH,
        _REDISPATCH_PATH.format("TenneT_DE"),
        674_920,
        "ac44d4e3b739b5daf246d0a221dac898c62c84211974618edf9519e0d05f5d3e",
        needed=False,
    ),
    PublicFile(
        REDISPATCH,
        _REDISPATCH_PATH.format("TransnetBW"),
        583_165,
        "a115f8fb95134ff0fa4c54692cf61229abfa53649273bbee7b940994362fec41",
        needed=False,
    ),
    PublicFile(
        POWERPLANTMATCHING,
        "powerplants.csv",
        3_380_411,
        "e9022f23069c7f48c47e3d9b1b294f75ad9595dec92c1cef4354d6dfc7aa58c7",
    ),
    PublicFile(
        JRC,
        "data/jrc-hydro-power-plant-database.csv",
        354_258,
        "dda401f93d50622c9d9d3641427a927fde196b0fe52e977f289adb0c27ba9724",
    ),
)
