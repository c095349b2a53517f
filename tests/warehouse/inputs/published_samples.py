"""Small invented files in the layouts of published European data."""

GRIDKIT = {
    "buses.csv": """bus_id,station_id,voltage,dc,symbol,under_construction,tags,x,y
1,1,380,f,Substation,f,'"TSO"=>"", "name"=>"Nordheim", "country"=>"DE"',10,52
2,1,220,f,Substation,f,'"TSO"=>"", "country"=>"DE"',10,52
3,2,380,f,joint,f,,5.1,48
4,3,380,f,Substation,f,'"country"=>"FR"',5,48
""",
    "lines.csv": """line_id,bus0,bus1,voltage,circuits,length,underground,under_construction,tags,geometry
7,1,3,380,2,100000,False,False,'"MW"=>"None", "oid"=>"1"','LINESTRING(10 52,5.1 48)'
8,3,4,380,1,50000,False,False,,'LINESTRING(5.1 48,5 48)'
9,1,4,380,1,90000,False,True,,'LINESTRING(10 52,5 48)'
""",
    "transformers.csv": "transformer_id,bus0,bus1\n7,1,2\n",
    "links.csv": "link_id,bus0,bus1,length,underground,under_construction,tags,geometry\n5,1,4,9,f,f,,'LINESTRING(1 2,3 4)'\n",
}

OSM = {
    "buses.csv": """bus_id,voltage,dc,symbol,under_construction,tags,x,y,country,geometry
a,400,f,Substation,f,a,10,52,DE,POINT (10 52)
b,400,f,Substation,f,b,5,48,FR,POINT (5 48)
a-dc,320,t,Substation,f,a,10,52,DE,POINT (10 52)
b-dc,320,t,Substation,f,b,5,48,FR,POINT (5 48)
""",
    "lines.csv": """line_id,bus0,bus1,voltage,i_nom,circuits,s_nom,r,x,b,length,underground,under_construction,type,tags,geometry
ab,a,b,400,2.58,2,3575,1.6,16,0.001,130000,f,f,Al/St,ab,"LINESTRING (10 52, 5 48)"
""",
    "links.csv": "link_id,bus0,bus1,voltage,p_nom,length,underground,under_construction,tags,geometry\ndc,a-dc,b-dc,320,700,9,t,f,,\n",
    "converters.csv": "converter_id,bus0,bus1,voltage,p_nom,geometry\nca,a-dc,a,320,700,\ncb,b,b-dc,320,700,\n",
}

_JAO_LINES = """,,,Substation_1,Substation_2,,Maximum Current Imax (A),,,Electrical Parameters,,,
NE_name,EIC_Code,TSO,Full_name,Full_name,Voltage_level(kV),Period 1,Period 2,Fixed,Resistance_R(Ω),Reactance_X(Ω),Length_(km),Comment
"""
JAO_GRID = {
    "Lines.csv": _JAO_LINES
    + """Grünau - Osthof,11T1,Amprion GmbH,Grünau,Osthof,400,1000,2000,,1,16,60,
Osthof - Talweg,11T2,Amprion GmbH,Osthof,Talweg,220,,;,,1,0,40,
Osthof - Osthof,11T3,Amprion GmbH,Osthof,Osthof,400,,,2000,0,0,,Coupler
Lac - Mont,17T1,RTE,LAC,MONT,400,,,1000,1,32,100,
""",
    "Tielines.csv": _JAO_LINES
    + """Gruenau - Lac 1,10T-DE-FR-000001,Amprion GmbH,Gruenau,Lac,400,,,2000,1,8,30,
Lac - Grunau 1,10T-DE-FR-000001,RTE,LAC,GRUNAU,400,,,1500,1,8,30,
Osthof - Mont 2,10T-DE-FR-000002,Amprion GmbH,Osthof,Mont,400,,,2000,1,12,30,
Mont - Osthof 2,10T-DE-FR-000002,RTE,MONT,OSTHOF,400,,,2000,2,24,60,
Mont - Berg,10T-CH-FR-000003,RTE,MONT,BERG,400,,,2000,1,16,60,Tie line to CH
Osthof - Lixhe ALEGRO,22T9,Amprion GmbH,Osthof,Lixhe,400,,,3600,0,0.05,0.1,Tieline to BE
""",
    "Transformers.csv": """Location,,,Maximum Current Imax (A) primary,Voltage_level(kV),,Electrical Parameters,Phase Shifting Properties,,
Full Name,EIC_Code,TSO,Fixed,Primary,Secondary,Reactance_X(Ω),Taps used for RAO,Angle Regulation δu (%),Comment
TR Osthof 400/220 1,11T7,Amprion GmbH,1000,400,231,40,,,
PST Grünau,11T8,Amprion GmbH,2000,400,400,8,-10;10,1,Connected to 10T-DE-FR-000001
TR Nirgendwo,11T9,Amprion GmbH,1000,400,231,40,,,
""",
}

POWERPLANTMATCHING = """id,Name,Fueltype,Technology,Set,Country,Capacity,Efficiency,DateIn,DateOut,lat,lon,EIC
0,Nordheim,Natural Gas,CCGT,PP,Germany,400,0.58,2010,,52,10,"{'a', 'b'}"
1,Kalm,Wind,Offshore,PP,Czechia,30,,2030,,50,14,
2,Leer,Hard Coal,,PP,France,,,,,48,5,
"""
JRC = """"id","name","installed_capacity_MW","pumping_MW","type","country_code","lat","lon","storage_capacity_MWh"
"H1","Oben",200,180,"HPHS","UK",56,-4,1200
"""

_AUTUMN = (
    "01:00 - 29.10.2023 02:00",
    "02:00 - 29.10.2023 03:00",
    "02:00 - 29.10.2023 03:00",
    "03:00 - 29.10.2023 04:00",
)
OLD_GENERATION = (
    '"Area","MTU","Energy storage - Actual Aggregated [MW]","Fossil Gas  - Actual Aggregated [MW]",'
    '"Hydro Pumped Storage  - Actual Aggregated [MW]","Hydro Pumped Storage  - Actual Consumption [MW]"\n'
) + "".join(
    f'"Switzerland (CH)","29.10.2023 {hours} (CET/CEST)","n/e",{cells}\n'
    for hours, cells in zip(_AUTUMN, ('"10","5",""', '"20","","7"', '"N/A","6",""', '"40","0","1"'), strict=True)
)
NEW_GENERATION = """"MTU (UTC)","Area","Production Type","Generation (MW)"
"10/05/2026 00:00:00 - 10/05/2026 00:15:00","BZN|DE-LU","Hydro Run-of-river and pondage","4.5"
"10/05/2026 00:00:00 - 10/05/2026 00:15:00","BZN|DE-LU","Marine","n/e"
"""
OLD_FLOWS = '"Time (CET)","Austria (AT) > Germany (DE) [MW]","Germany (DE) > Austria (AT) [MW]"\n' + "".join(
    f'"29.10.2023 {hours}","0","{mw}"\n' for mw, hours in enumerate(_AUTUMN)
)
NEW_FLOWS = """"MTU","Out Area","In Area","Physical Flow (MW)"
"27/10/2024 01:00:00 - 27/10/2024 02:00:00 (CEST)","Spain (ES)","France (FR)","1"
"27/10/2024 02:00:00 (CEST) - 27/10/2024 02:00:00 (CET)","Spain (ES)","France (FR)","2"
"27/10/2024 02:00:00 (CET) - 27/10/2024 03:00:00","Spain (ES)","France (FR)","3"
"27/10/2024 03:00:00 - 27/10/2024 04:00:00","Spain (ES)","France (FR)","4"
"""
OLD_CAPACITY = '"Production Type","2021 [MW]","2022 [MW]"\n"Solar","10","20"\n"Total Grand capacity","10","20"\n'
SMARD_PRICES = """Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;∅ Anrainer DE/LU [€/MWh] Originalauflösungen;Polen [€/MWh] Originalauflösungen
29.10.2023 02:00;29.10.2023 03:00;1.234,50;1,00;-
29.10.2023 02:00;29.10.2023 03:00;-5,10;1,00;7,00
"""
SMARD_GENERATION = """Start date;End date;Lignite [MWh] Original resolutions;Photovoltaics [MWh] Original resolutions
Jun 1, 2024 12:00 PM;Jun 1, 2024 12:15 PM;1,000.25;50
"""
