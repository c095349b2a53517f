"""Small files of our own in other tools' formats."""

import json
from datetime import datetime, timedelta


def written(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


MATPOWER = """function mpc = own
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [  % no baseKV, and a gap in the numbers
    1 3 0  0 0 0 1 1 0 0 1 1.1 0.9;
    5 1 90 0 10 0 2 1 0 0 1 1.1 0.9;
    9 4 70 0 0 0 2 1 0 0 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 0 0 1 100 1 200 0;
    5 0 0 0 0 1 100 1 200 5;
    5 0 0 0 0 1 100 0 200 0;
    9 0 0 0 0 1 100 1 200 0;
];
mpc.branch = [
    1 5 0.03 0.04 0 40 0 55 0   0 1 -360 360;
    1 5 0    0.1  0 0  0 0  0.8 2 1 -360 360;
    1 5 0    0.1  0 0  0 0  0   0 0 -360 360;
    5 9 0    0.1  0 0  0 0  0   0 1 -360 360;
];
mpc.gencost = [
    1 0 0 3 0 100 20 300 200 3900;
    2 0 0 3 0.5 40 7 0 0 0;
    2 0 0 2 1 0 0 0 0 0;
    2 0 0 2 1 0 0 0 0 0;
];
"""

POMATO = {
    "nodes.csv": ",zone,slack\nn1,A,True\nn2,B,False",
    "lines.csv": "index,node_i,node_j,x_pu,capacity,contingency\nl1,n1,n2,0.1,60,False",
    "plants.csv": """index,node,g_max,mc_el,plant_type,fuel,storage_capacity,d_max,eta,h_max,mc_heat,heatarea
        wind,n1,100,0,wind,,0,0,1,0,0,
        gas,n2,100,50,conventional,gas,0,0,0.5,40,2,town
        pump,n2,10,1,psp,,40,10,0.8,0,0,
        lost,,5,1,conventional,gas,0,0,0.5,0,0,""",
    "demand_el_rt.csv": "id,timestep,node,demand_el\n0,t0001,n2,80\n1,t0002,n2,90",
    "demand_el_da.csv": "id,timestep,node,demand_el\n0,t0001,n2,70\n1,t0002,n2,95",
    "availability.csv": "timestep,wind,utc_timestamp\nt0001,0.5,2020-01-06 00:00\nt0002,1,2020-01-06 01:00",
    "net_export.csv": "timestep,n2\nt0001,5\nt0002,-5",
    "demand_h.csv": "timestep,town\nt0001,20\nt0002,30",
    "ntc.csv": ",zone_i,zone_j,ntc\n0,A,B,30",
}

PYPSA = {
    "buses.csv": "name,v_nom,country\na,100,A\nb,100,B",
    "lines.csv": "name,bus0,bus1,x,s_nom\nab,a,b,10,60",
    "generators.csv": "name,bus,p_nom,marginal_cost\ncheap,a,200,10\ndear,b,200,50",
    "loads.csv": "name,bus\ntown,b",
    "snapshots.csv": "name,weightings\n2020-01-01 00:00:00,3\n2020-01-01 03:00:00,3",
    "loads-p_set.csv": "name,town\n2020-01-01 03:00:00,100\n2020-01-01 00:00:00,40",
}

RTS = {
    "SourceData/bus.csv": "Bus ID,Area,Zone,MW Load\n101,1,11,30\n102,1,12,10",
    "SourceData/branch.csv": "UID,From Bus,To Bus,R,X,Cont Rating,LTE Rating,Tr Ratio\nA1,101,102,0.01,0.1,175,193,0",
    "SourceData/gen.csv": (
        "GEN UID,Bus ID,Unit Type,Category,Fuel,PMax MW,PMin MW,Fuel Price $/MMBTU,VOM,"
        "Output_pct_0,Output_pct_1,Output_pct_2,Output_pct_3,HR_avg_0,HR_incr_1,HR_incr_2,HR_incr_3\n"
        "coal,101,STEAM,Coal,Coal,100,40,2,1,0.4,0.7,1,NA,12000,8000,9000,NA\n"
        "water,102,HYDRO,Hydro,Hydro,50,0,0,0,NA,NA,NA,NA,NA,NA,NA,NA"
    ),
    "SourceData/timeseries_pointers.csv": """Simulation,Category,Object,Parameter,Scaling Factor,Data File
        DAY_AHEAD,Area,1,MW Load,2850,../series/load.csv
        DAY_AHEAD,Generator,water,PMax MW,50,../series/HYDRO/hydro.csv
        DAY_AHEAD,Generator,water,PMin MW,50,../series/HYDRO/hydro.csv""",
    "series/Load.csv": "Year,Month,Day,Period,1\n2020,1,1,1,80\n2020,1,1,2,120",
    "series/Hydro/hydro.csv": "Year,Month,Day,Period,water\n2020,1,1,1,10\n2020,1,1,2,25",
}


def _intervals(day, minutes, hours, layout):
    starts = [day + timedelta(hours=hour, minutes=minute) for hour in hours for minute in range(0, 60, minutes)]
    return [f"{start:{layout}} - {start + timedelta(minutes=minutes):{layout}}" for start in starts]


def entsoe_old_load(day=datetime(2022, 10, 30), minutes=15, hours=(0, 1, 2, 2, *range(3, 24))):
    """Row n has a load of 1000 + n and a forecast of 900; the hour that spring skips is empty."""
    header = '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|B","Actual Total Load [MW] - BZN|B"'
    rows = [
        f'"{label}","",""' if day.month == 3 and label[11:13] == "02" else f'"{label}","900","{1000 + n}"'
        for n, label in enumerate(_intervals(day, minutes, hours, "%d.%m.%Y %H:%M"))
    ]
    return "\n".join([header, *rows])


JAO_CSV = """Id;DateTimeUtc;CneName;Direction;ContName;Presolved;Justification;Ram;Fmax;Fref;Ptdf_A;Ptdf_B;Ptdf_CH
1;2024/01/01 00:00:00;ab ;DIRECT;NA;True;"one; two";35;60;12;0.5;-0.5;
2;2024/01/01 00:00:00;ab ;OPPOSITE;other;True;;45;60;-20;-0.5;0.5;
3;2024/01/01 00:00:00;idle;DIRECT;NA;False;;1;60;0;0.5;-0.5;"""

JAO_JSON = json.dumps(
    {
        "data": [
            {"id": n, "dateTimeUtc": "2024-01-01T00:00:00Z", "cneName": "ab", "presolved": True, "fmax": 60, **row}
            for n, row in enumerate(
                [
                    {"direction": "DIRECT", "ram": 35, "fref": 12, "ptdf_A": 0.5, "ptdf_B": -0.5, "ptdf_CH": None},
                    {
                        "direction": "OPPOSITE",
                        "ram": 45,
                        "fref": -20,
                        "ptdf_A": -0.5,
                        "ptdf_B": 0.5,
                        "contingencies": [{"branchName": "other"}],
                    },
                ],
                1,
            )
        ]
    }
)

CWE = "\n".join(
    [
        "DeliveryDate;Period;Row|RemainingAvailableMargin|BiddingArea_Shortname|Factor|BiddingArea_Shortname|Factor",
        *(f"25/10/2020;{period};1|{100 + period}|A|0.5|B|-0.5" for period in range(1, 26)),
    ]
)
