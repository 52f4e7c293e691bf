import pytest

from bacnet_co2_occupancy.pointmap.hours import open_minutes, time_zone


@pytest.mark.parametrize(
    ("text", "hours_by_day"),
    [
        ("Mon-Fri 08:00-18:00", [10, 10, 10, 10, 10, 0, 0]),
        ("monday to thursday 8.30 – 17, Sat: 9-13", [8.5, 8.5, 8.5, 8.5, 0, 4, 0]),
        ("Mo,We 08:00-12:00,13:00-15:00; Su 00:00-24:00", [6, 0, 6, 0, 0, 0, 24]),
        ("Sun-Tue 22:00-06:00", [8, 8, 6, 0, 0, 0, 2]),
        ("07:00-19:00", [12] * 7),
        ("24/7", [24] * 7),
    ],
)
def test_opening_hours(text, hours_by_day):
    assert (open_minutes(text).reshape(7, -1).sum(axis=1) / 60).tolist() == hours_by_day


@pytest.mark.parametrize(
    "text",
    [
        "",
        "Mon-Fri",
        "Mon-Fri 9-5",
        "9:00-5:00",
        "Mon 9am-5pm",
        "Lun 8-18",
        "Mon 8-25",
        "8-8",
        "8-18 x",
    ],
)
def test_what_is_no_opening_hours_is_refused_with_an_example(text):
    with pytest.raises(ValueError, match="Mon-Fri 08:00-18:00"):
        open_minutes(text)


def test_a_misspelt_time_zone_gets_a_suggestion():
    with pytest.raises(ValueError, match="did you mean Europe/Berlin"):
        time_zone("Europe/Berln")
