"""One table of stations, saved in the ways that people and spreadsheets save it."""

import bz2
import gzip
import lzma
import os
import re
import threading
import zipfile
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from sensor_scheduler import load_model
from sensor_scheduler.errors import LogError
from sensor_scheduler.offline.logs.stations import DAY, read_stations
from sensor_scheduler.offline.logs.tables.header import ColumnNaming

START, COUNT = datetime(2026, 3, 11, tzinfo=timezone.utc), 72
TIMES = [START + timedelta(hours=k) for k in range(COUNT)]
VALUES = np.round(
    1000 + 60 * np.sin(np.arange(COUNT)[:, None] / 4 + [0, 0.3, 0.6])
    + np.random.default_rng(0).normal(0, 5, (COUNT, 3))
).astype(int)  # fmt: skip


def text(header="time,a,b,c", time="{:%Y-%m-%dT%H:%M}", cell="{}", gap=",", times=TIMES):
    rows = (
        gap.join([time.format(moment, k=k), *map(cell.format, values)])
        for k, (moment, values) in enumerate(zip(times, VALUES, strict=True))
    )
    return "\n".join([header, *rows]) + "\n"


@pytest.fixture
def read(tmp_path):
    def run(content, missing=(), **given):
        path, warnings = tmp_path / "table.csv", []
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        stations = read_stations(
            path, warnings, ColumnNaming(given=given, flag="--column", missing=missing)
        )
        run.warnings = " ".join(warnings)
        return stations

    return run


def assert_same(stations, shift=0):
    assert stations.tick == 3600
    assert stations.values.tolist() == VALUES.tolist()
    assert stations.seconds[:, 0].tolist() == [time.timestamp() + shift for time in TIMES]


SPELLINGS = {
    "ISO": text(),
    "day first": text(time="{:%d/%m/%Y %H:%M}"),
    "month first": text(time="{:%m/%d/%Y %I:%M %p}"),
    "points": text("time;a;b;c", "{:%d.%m.%y %H:%M}", gap=";"),
    "a month's name": text(time="{:%d %b %Y %H:%M}"),
    "a month's name first": text(time='"{:%B %d, %Y %H:%M}"'),
    "digits alone": text(time="{:%Y%m%d%H}"),
    "an unnamed index": text(",a,b,c"),
    "a foreign header": text("Zeit,a,b,c"),
    "a foreign date and time of day": text(
        "Datum;Uhrzeit;a;b;c", "{0:%d.%m.%Y};{0:%H:%M}", gap=";"
    ),
    "a format in the header": text("time [yyyy-mm-dd hh:mm],a,b,c"),
    "midnight as 24:00": re.sub(r"-(\d\d)T00:00", lambda day: f"-{int(day[1]) - 1}T24:00", text()),
    "TOA5": text(
        '"TOA5","Farm","CR1000"\n"TIMESTAMP","a","b","c"\n"TS","","",""\n"","Avg","Avg","Avg"',
        '"{:%Y-%m-%d %H:%M:%S}"',
    ),
    "gzip": gzip.compress(text().encode()),
    "bzip2": bz2.compress(text().encode()),
    "xz of UTF-16": lzma.compress(text().encode("utf-16")),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_date_format_and_compression_do_not_change_the_readings(read, spelling):
    stations = read(SPELLINGS[spelling])
    assert_same(stations)
    assert (stations.headers, read.warnings) == (["a", "b", "c"], "")


def test_numbers_as_names_are_a_header_above_dates(read):
    stations = read(text(",700101,700102,700103", "{:%Y-%m-%d %H:%M:%S}"))
    assert_same(stations)
    assert stations.headers == ["700101", "700102", "700103"]


@pytest.mark.parametrize(("zone", "hours"), [("CET", 1), ("UTC-3", -3), ("Asia/Tokyo", 9)])
def test_zone_in_the_header_moves_the_times(read, zone, hours):
    assert_same(read(text(f"time ({zone}),a,b,c")), -3600 * hours)


def test_unknown_zone_is_named(read):
    assert_same(read(text("time (local),a,b,c")))
    assert "time (local) names no known time zone" in read.warnings


@pytest.mark.parametrize(("mark", "gap"), [(".", ";"), (",", ";"), (",", "\t"), ("'", ",")])
def test_thousands_separator_is_not_taken_for_a_decimal_mark(read, mark, gap):
    grouped = text("time|a|b|c", cell="{:_}", gap="|").replace("_", mark).replace("|", gap)
    assert_same(read(grouped))
    assert f"taking {mark!r} as the separator of thousands" in read.warnings


def test_three_decimals_beside_small_whole_numbers_stay_decimals(read):
    cells = "\n".join(f"{k},{(k % 7) / 8 + k % 3:g}" for k in range(40))
    assert read("t,a\n" + cells).values.max() < 3


def test_dates_of_digits_alone_are_days(read):
    days = [START + timedelta(days=k) for k in range(COUNT)]
    assert read(text("date,a,b,c", "{:%Y%m%d}", times=days)).tick == DAY


def test_dates_that_stay_ambiguous_over_the_whole_column_need_a_format(read):
    early = [time - timedelta(days=8) for time in TIMES]
    ambiguous = text(time="{:%d/%m/%Y %H:%M}", times=early)
    with pytest.raises(LogError, match=r"day or with the month.*--column 't=time \[dd/mm/yyyy\]'"):
        read(ambiguous)
    assert_same(read(ambiguous, t="time [dd/mm/yyyy]"), -8 * DAY)


@pytest.mark.parametrize("name", ["Unnamed: 0", "No", "index"])
def test_row_numbers_are_no_station(read, name):
    stations = read(text(f"{name},time,a,b,c", "{k},{0:%Y-%m-%dT%H:%M}"))
    assert_same(stations)
    assert f"columns that count the rows: {name}" in read.warnings


@pytest.mark.parametrize("marker", ["-32768", "65535", "-1", "0"])
def test_value_far_from_the_rest_is_named_and_can_be_marked_as_missing(read, marker):
    marked = text().replace(f",{VALUES[5, 1]},", f",{marker},")
    read(marked)
    assert f"b holds {marker}, far from its other values" in read.warnings
    assert f"--missing={marker}" in read.warnings
    values = read(marked, missing=[marker]).values
    assert np.isnan(values[5, 1])
    assert (np.nanmin(values), read.warnings) == (VALUES.min(), "")


def long_table(header="station,time,value", stagger=20, by_station=False):
    rows = [
        (101 + i, time + timedelta(minutes=stagger * i), values[i])
        for time, values in zip(TIMES, VALUES, strict=True)
        for i in range(3)
    ]
    lines = (
        f"{id_},{t:%Y-%m-%dT%H:%M},{v}" for id_, t, v in (sorted(rows) if by_station else rows)
    )
    return "\n".join([header, *lines]) + "\n"


@pytest.mark.parametrize("by_station", [False, True])
@pytest.mark.parametrize("stagger", [0, 10])
def test_long_form_has_a_station_per_id(read, stagger, by_station):
    stations = read(long_table(stagger=stagger, by_station=by_station))
    assert_same(stations)
    assert stations.headers == ["101", "102", "103"]
    assert (stations.seconds[0] - stations.seconds[0, 0]).tolist() == [
        0,
        60 * stagger,
        120 * stagger,
    ]


def test_long_form_with_other_headers_says_which_flag_it_needs(read):
    foreign = long_table("Ort,Zeit,Wert", stagger=0)
    with pytest.raises(LogError, match="--column sensor=HEADER"):
        read(foreign)
    assert_same(read(foreign, sensor="Ort"))


@pytest.mark.parametrize("value", ["value", "value [°C]", "rain [mm]"])
def test_long_form_is_replayed_and_is_its_own_truth(cli, model_file, value):
    table = model_file(long_table(f"station,time,{value}"), "long.csv")
    cli("init", table, "-o", "network.yaml")
    assert list(load_model("network.yaml").sensors) == [f"station_10{i}" for i in (1, 2, 3)]
    result = cli("replay", "network.yaml", table, "--truth", table, "--policy", "all", "--json")
    assert result["fused"] == 3 * COUNT
    assert result["rmse"] < 1
    assert all("as the reading" in text for text in result["warnings"])


def test_guessed_encoding_is_named(read):
    russian = text("time,Москва,Тверь,Казань")
    assert (read(russian).headers[0], read.warnings) == ("Москва", "")
    read(russian.encode("cp1251"))
    assert "encoding was guessed" in read.warnings


def test_workbook_and_table_without_a_time_say_what_to_do(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "sheet.xlsx", "w") as workbook:
        workbook.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(LogError, match="export the sheet as CSV"):
        read((tmp_path / "sheet.xlsx").read_bytes())
    with pytest.raises(LogError, match="add a column t"):
        read(text("a,b,c", "").replace("\n,", "\n"))


def test_archive_that_is_cut_off_is_an_error(read):
    with pytest.raises(LogError, match="cannot be read"):
        read(gzip.compress(text().encode())[:-30])


def test_pipe_is_read_like_a_file(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_text, args=[long_table(stagger=0)])
    writer.start()
    assert_same(read_stations(pipe, []))
    writer.join()


def test_station_that_is_called_source_is_no_column_of_ids(read):
    stations = read(text("time,source,b,mouth"))
    assert_same(stations)
    assert stations.headers == ["source", "b", "mouth"]


def test_more_stations_than_sampled_rows_are_still_in_long_form(read):
    rows = (f"{i},{3600 * k},{(i + k * k) % 17}" for k in range(24) for i in range(220))
    assert len(read("\n".join(["station,t_s,value", *rows])).headers) == 220


def test_rising_station_is_kept_but_an_index_with_gaps_is_not(read):
    rows = (f"{k + k // 9},{k},{k + k // 7},{k % 5}" for k in range(40))
    assert read("\n".join(["index,t,level,b", *rows])).headers == ["level", "b"]


def test_id_that_begins_like_a_month_is_no_date(read):
    table = long_table("station,Zeit,value", stagger=0).replace("\n10", "\nmarina")
    assert read(table).headers == ["marina1", "marina2", "marina3"]


def test_ambiguous_dates_over_many_years_ask_for_their_format(read):
    with pytest.raises(LogError, match="day or with the month"):
        read("\n".join(["date,a", *(f"01/02/{1990 + k},{k % 7}" for k in range(30))]))


def test_marker_does_not_apply_to_the_time(read):
    rows = (f"{k},0,{k % 7}" for k in range(40))
    stations = read("\n".join(["sec,nanosec,a", *rows]), missing=["0"])
    assert (stations.tick, np.isnan(stations.values).sum()) == (1, 5)


@pytest.mark.parametrize("header", ['"Date Time, GMT-05:00"', "time_EST", "Local UTC-5"])
def test_zone_in_a_header_needs_no_brackets(read, header):
    assert_same(read(text(f"{header},a,b,c")), shift=5 * 3600)


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("unit", lambda k: [f"{k},{'CF'[k > 30]}"], "the unit of a changes from C to F"),
        ("quantity", lambda k: [f"{k},temp", f"{k},rh"], "a has 144 rows for 72 times"),
    ],
)
def test_station_whose_rows_mix_units_or_quantities_is_refused(read, header, row, cause):
    rows = (
        f"{time:%Y-%m-%dT%H:%M},{station},{cells}"
        for k, time in enumerate(TIMES)
        for station in "ab"
        for cells in row(k)
    )
    with pytest.raises(LogError, match=cause):
        read("\n".join([f"time,station,value,{header}", *rows]))


@pytest.mark.parametrize("year", [1970, 2062])
@pytest.mark.parametrize("count", [1, 5])
def test_rows_with_stray_dates_are_named_and_left_out(read, year, count):
    stray = "".join(f"{year}-01-01T0{hour}:00,1000,1000,1000\n" for hour in range(count))
    assert_same(read(text() + stray))
    assert f"leaving out the rows of {year}-01-01T00:00:00" in read.warnings


def with_column(name, cells):
    header, *rows = text().splitlines()
    rows = [f"{row},{cell}" for row, cell in zip(rows, cells, strict=True)]
    return "\n".join([f"{header},{name}", *rows]) + "\n"


def test_quality_flags_are_no_station_but_readings_under_such_a_name_are(read):
    assert_same(read(with_column("a_QC", np.arange(COUNT) % 3)))
    assert "leaving out columns of quality flags: a_QC" in read.warnings
    assert read(with_column("Montreal_QC", np.arange(COUNT) % 9)).headers[-1] == "Montreal_QC"


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        (np.round(40 * np.sin(np.arange(COUNT) / 3)) % 360, "d jumps by about 360"),
        ([*VALUES[:30, 0], *[1000] * 42], "d has no new value in the last 41 of 72 slots"),
        ([*VALUES[:30, 0], *[""] * 42], "d has no new value in the last 42 of 72 slots"),
        (np.random.default_rng(0).uniform(0, 300, COUNT).round(), ""),
        (np.arange(COUNT) / 10, ""),
        (np.arange(COUNT) // 4 % 2 * 300, ""),
    ],
    ids=["direction", "stuck", "dead", "wild", "ramp", "on and off"],
)
def test_direction_and_station_that_has_stopped_are_named(read, cells, said):
    read(with_column("d", cells))
    assert said in read.warnings
    assert bool(said) == bool(read.warnings)
