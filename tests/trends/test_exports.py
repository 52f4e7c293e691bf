"""Invented rows in the forms that building systems and loggers export."""

import random
from contextlib import suppress
from datetime import date, datetime, time

import numpy as np
import openpyxl
import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.trends import read_trend

# Each holds 730 ppm at 10:00 UTC on 20 May 2025, and 1,150 ppm ten minutes later.
TIMES_S = [1747735200, 1747735800]
EXPORTS = {
    "niagara": """history:Plant/Lab2_CO2

        Timestamp,Trend Flags,Status,Value (ppm)
        20-May-25 12:00:00 PM CEST,{start},{ok},"730,0"
        20-May-25 12:10:00 PM CEST,{ },{alarm},"1.150,0"
        """,
    "metasys": """Date / Time,Name Path Reference,Object Name,Object Value
        5/20/25 10:10 AM,S1:E2/FC-2.V7.ZN-Q,ZN-Q,"1,150 ppm"
        5/20/25 10:10 AM,S1:E2/FC-2.V7.ZN-T,ZN-T,71.2 deg F
        5/20/25 10:00 AM,S1:E2/FC-2.V7.ZN-Q,ZN-Q,730 ppm""",
    "webctrl, stacked": """North / VAV-7 / Zone Temp
        Date,Excel Time,Value,Notes
        5/20/2025 6:00:00 AM EDT,45797.25,71,
        North / VAV-7 / Zone CO2
        Date,Excel Time,Value,Notes
        5/20/2025 6:00:00 AM EDT,45797.25,730,
        5/20/2025 6:04:00 AM EDT,45797.25278,,Log enabled
        5/20/2025 6:10:00 AM EDT,45797.25694,1150,""",
    "siemens, by interval": """Key  Name:Suffix
        Point_1:,LAB.RMT,,10 minutes
        Point_2:,LAB.CO2,,10 minutes
        Date Range:,5/20/2025 00:00:00 - 5/20/2025 23:59:59
        <>Date,Time,Point_1,Point_2
        5/20/2025,10:00:00,71,730
        5/20/2025,10:10:00,No Data,1150
        ** End of Report **""",
    "siemens, in detail": """Point Name:,LAB.CO2
        Report Timings:,All Hours
        5/20/2025,10:00:00,730.00,-N-,NONE
        5/20/2025,10:10:00,1150.00,-N-,NONE""",
    "desigo": """DateTime;Data Source;Value;Unit;Quality
        5/20/2025 10:00:00 AM;Site.Lab.RM_CO2.Present Value;7.3E+2;ppm;Good
        DateTime;Data Source;Value;Unit;Quality
        5/20/2025 10:10:00 AM;Site.Lab.RM_CO2.Present Value;1.15E+3;ppm;Good""",
    "ecostruxure": """Name;Lab CO2 Log
        Time stamp;Value;Events;Comment
        20/05/2025 10:10:00;1 150,00;;
        20/05/2025 10:02:00;;Log enabled;
        20/05/2025 10:00:00;730,00;;""",
    "haystack": """ts,v0
        2025-05-20T06:00:00-04:00 New_York,730ppm
        2025-05-20T06:10:00-04:00 New_York,1150ppm""",
    "influxdb": """#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string
        ,result,table,_start,_time,_value,_field
        ,,0,2025-05-20T00:00:00Z,2025-05-20T10:00:00Z,730,co2
        ,,0,2025-05-20T00:00:00Z,2025-05-20T10:10:00Z,1150,co2
        ,,1,2025-05-20T00:00:00Z,2025-05-20T10:10:00Z,21,temp""",
    "grafana": """sep=;
        Series;Time;Value
        co2.mean;2025-05-20T12:00:00+02:00;730
        co2.mean;2025-05-20T12:10:00+02:00;1.15 K""",
    "home assistant": """entity_id,state,last_changed
        sensor.lab_carbon_dioxide,730,2025-05-20T10:00:00.000Z
        sensor.lab_carbon_dioxide,1150,2025-05-20T10:10:00.000Z
        sensor.lab_humidity,40,2025-05-20T10:03:00.000Z""",
    "netatmo": """Name;Long;Lat;ModuleName;ModuleType
        Lab;1.5;2.5;;Indoor
        Timestamp;"Timezone : Europe/Paris";Humidity;CO2
        1747735200;"2025/05/20 12:00:00";40;730
        1747735800;"2025/05/20 12:10:00";40;1150""",
    "hobo": """"Plot Title: Lab"
        "#","Date Time, GMT+02:00","CO2, ppm (LGR S/N: 7, SEN S/N: 7)","Stopped (LGR S/N: 7)"
        1,05/20/25 12:00:00 PM,730,
        2,05/20/25 12:10:00 PM,"1,150",Logged""",
    "testo": """Startzeit: 20.05.2025 10:00:00;;Minimum;Maximum
        Endzeit: 20.05.2025 10:10:00;CO2 [ppm];730;1150
        id;Datum/Uhrzeit;77 [°C];77 [ppm]
        1;20.05.2025 10:00:00;21,0;730
        2;20.05.2025 10:10:00;22,0;1150""",
    "campbell": """TOA5,Lab,CR300,7
        TIMESTAMP,RECORD,CO2_Avg
        TS,RN,ppb
        ,,Avg
        2025-05-20 10:00:00,0,730000
        2025-05-20 10:10:00,1,1150000""",
    "a unit beside each value": """Date,Time,Value,Unit,Value,Unit
        2025/05/20,10:00:00,040.1,%RH,00730,ppm
        2025/05/20,10:10:00,040.1,%RH,01150,ppm""",
    "long, with headings that say little": """when,id,reading
        2025-05-20 10:00,Zone CO2,730
        2025-05-20 10:00,Zone Temp,21
        2025-05-20 10:10,ZONE\u00a0CO2,1150""",
    "a time beside each series": """Temp time,Temp,CO2 time,CO2
        2025-05-20 09:58,21,2025-05-20 10:00,730
        ,,2025-05-20 10:10,1150""",
    "row numbers with no heading": """date,co2
        1,2025-05-20 10:00:00,730
        2,2025-05-20 10:10:00,1150""",
    "date of export in every row": """Export date,Sampled,CO2
        2025-06-01 08:00,2025-05-20 10:00,730
        2025-06-01 08:00,2025-05-20 10:10,1150""",
    "date only where it changes": """Date,Time,CO2
        2025-05-20,10:00,730
        ,10:10,1150
        Average,,940
        Maximum,,1150""",
    "cut short": """time,co2
        2025-05-20 10:00,730
        2025-05-20 10:10,1150
        2025-05-2""",
    "spaces": """date       time  co2
        2025-05-20 10:00  730
        2025-05-20 10:10 1150""",
    "whole lines quoted": """"time,co2"
        "2025-05-20 10:00,730"
        "2025-05-20 10:10,1150"
        """,
}


def assert_is_the_two_readings(trend):
    assert trend.times_s.tolist() == TIMES_S
    np.testing.assert_allclose(trend.column("return_co2"), [730, 1150])
    assert trend.roles == {"return_co2"}


@pytest.mark.parametrize("case", [str, str.lower, str.upper])
@pytest.mark.parametrize("name", EXPORTS)
def test_export(read, name, case):
    lines = [line.strip() for line in EXPORTS[name].splitlines()]
    assert_is_the_two_readings(read(*(case(x) if x[:1].isalpha() else x for x in lines)))


def test_workbook_with_a_cover_sheet_and_typed_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Survey of the lab"])
    sheet = book.create_sheet("Data")
    sheet.append(["Printed", datetime(2025, 6, 1, 8)])
    sheet.append(["Date", "Time", "CO₂"])
    sheet.append([date(2025, 5, 20), time(10, 0), 730])
    sheet.append([date(2025, 5, 20), time(10, 10), "1,150"])
    book.save(tmp_path / "trend.xlsx")
    assert_is_the_two_readings(read_trend(tmp_path / "trend.xlsx"))


@pytest.mark.parametrize("name", EXPORTS)
def test_damaged_export_is_read_or_refused_with_a_message(read, name):
    chance = random.Random(name)
    pieces = [*',;\t"\n :-/.{}²٣', "", "", "\n\n", "99999999999", "1e999", "PM", "CO2", "Time"]
    for _ in range(15):
        text = EXPORTS[name]
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(text))
            text = text[:at] + chance.choice(pieces) + text[at + chance.choice([0, 1, 1, 9]) :]
        with suppress(InputError):
            trend = read(text)
            assert (np.diff(trend.times_s) > 0).all()
            assert not np.isinf(trend.readings).any()
