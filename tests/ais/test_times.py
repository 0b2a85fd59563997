"""The one parser of times."""

import pyarrow as pa
import pytest

from maritad_bench.ais.parsing import times
from maritad_bench.ais.reports import NO_TIME

# 14 March 2024, 15:00 UTC.
INSTANT = 1_710_428_400_000
SPELLINGS = [
    "3/14/2024 15:00",
    "2024-03-14 15:00 UTC",
    "2024-03-14 15:00:00,000",
    "2024-03-14 15:00:00 (UTC)",
    "14/03/2024 03:00:00 p.m.",
    "14/03/2024 03:00:00 p. m.",
    "14.03.2024 15.00.00",
    "2024-03-14 - 15:00:00",
    "Thu Mar 14 15:00:00 2024",
    "Fri Mar 15 00:00:00 KST 2024",
    "Thu Mar 14 16:00:00 +0100 2024",
    "Thu, 14 Mar 2024 15:00:00 GMT",
    "Thu Mar 14 2024 16:00:00 GMT+0100 (Central European Standard Time)",
    "March 14, 2024 3:00:00 PM",
    "14/Mar/2024:10:00:00 -0500",
    "2024-03-14 23:00:00 UTC+8",
    "2024-03-14 20:30:00 GMT+5:30",
    "2024-03-14 11:30:00-03:30",
    "2024-03-14 18:00:00+03",
    "2024-03-14 18:00:00 +0300 +03",
    "2024-03-14T10:00-05:00",
    "2024-03-14 16:00:00 CET",
    "2024-03-14 11:00:00 edt",
    "2024-03-14 16:00:00 Europe/Oslo",
    "2024-03-14T16:00:00+01:00[Europe/Oslo]",
    "20240315000000 JST",
    "20240314T230000+0800",
]


def read(*cells, zone="UTC"):
    return times.times_ms(pa.array(cells), times.Clock("text", zone)).tolist()


@pytest.mark.parametrize("text", [*SPELLINGS, "Thursday, 14th March 2024 at 3:00 pm"])
def test_a_spelling_is_read_alone_and_among_others(text):
    assert read(text) == [INSTANT]
    assert read(text, *SPELLINGS) == [INSTANT] * (1 + len(SPELLINGS))


@pytest.mark.parametrize("around", ["{} ", "[{}] INFO rx ", ",north,{}", '7,"{}","', "{} -72 dBm "])
def test_a_time_is_found_in_a_line_with_its_zone(around):
    found = [times.find_time(around.format(text)) for text in SPELLINGS]
    assert dict(zip(SPELLINGS, read(*found), strict=True)) == dict.fromkeys(SPELLINGS, INSTANT)


@pytest.mark.parametrize("end", ["-07:30", "-07:15", "-7:45", "-19:00", " - 07:30", " CST", " LT"])
def test_a_span_or_an_unclear_zone_is_not_read(end):
    assert read(f"2024-03-14 07:00{end}") == [NO_TIME]


def test_the_recipe_says_what_an_unclear_zone_is_but_does_not_overrule_a_clear_one():
    cells = "2024-03-14 23:00 CST", "2024-03-14 16:00 CET", "2024-03-14 23:00"
    assert read(*cells, zone="Asia/Shanghai") == [INSTANT] * 3
    with pytest.raises(ValueError, match=r"CST does not name one zone.*source.time_zone"):
        times.form_of(pa.array(cells[:1]))
    assert times.form_of(pa.array(cells[:1]), "Asia/Shanghai") == "text"


def test_a_date_alone_and_a_possible_span_are_vague():
    vague = ["2024-03-14", "14.03.2024", "14 March 2024", "2024-03-14 07:00-08:00"]
    vague += ["2024-03-14 23:30-01:00", "20240314"]
    exact = [*SPELLINGS, "2024-03-14 15:16-05:00", "2024-03-14T03:00-05:00", "1710428400"]
    assert times.is_vague(pa.array(vague)).all()
    assert not times.is_vague(pa.array(exact)).any()


@pytest.mark.parametrize(
    ("zone", "headings"),
    [
        ("Etc/GMT-8", ["Time (UTC+8)", "time_gmt+08:00", "Time (+0800)", "# time zone: +08"]),
        ("Asia/Seoul", ["Time Asia/Seoul", "# timezone=Asia/Seoul"]),
        ("", ["Time (CET)", "time_kst", "timeJST", "LocalTime", "Time UTC+5:30", "time_utc8"]),
        (None, ["time", "Time (UTC)", "date_time_utc", "Time (GMT)", "latest", "# localhost"]),
    ],
)
def test_the_zone_that_a_heading_names(zone, headings):
    assert {each: times.zone_in(each) for each in headings} == dict.fromkeys(headings, zone)


def test_the_second_of_the_minute_is_known_when_written_as_a_date():
    assert times.is_second_of_minute(pa.array(["1970-01-01 00:00:00.059"]))
    assert times.is_second_of_minute(pa.array([59_000], pa.timestamp("ms")))
    assert not times.is_second_of_minute(pa.array([INSTANT], pa.timestamp("ms")))
