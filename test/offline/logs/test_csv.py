"""`replay` on CSV files, in the ways that people save them and with the mistakes that they hold."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest

from harness.recordings import read_csv
from support import PLANE


def times(spell):
    return lambda text: re.sub(
        r"(?m)^(\d+)\.(\d{3})", lambda m: spell(int(m[1] + m[2])), text
    ).encode()


def iso(milliseconds):
    return (datetime(2024, 2, 29, 23, 59, 55) + timedelta(milliseconds=milliseconds)).isoformat()


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "code page and title": lambda text: ("Mesures d'été, salle 2\n\n" + text).encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).encode(),
    "empty rows and columns": lambda text: text.replace("\n", ",,\n,,,\n\n").encode(),
    "upper case": lambda text: text.upper().encode(),
    "exponents": lambda text: re.sub(r"-?\d+\.\d+", lambda m: f"{float(m[0]):.9e}", text).encode(),
    "epoch nanoseconds": times(lambda ms: str(1_700_000_000_123_456_789 + ms * 10**6)),
    "epoch seconds": times(lambda ms: f"{1_700_000_000 + ms // 1000}.{ms % 1000:03d}7"),
    "iso": times(iso),
    "iso with a zone": times(lambda ms: iso(ms).replace("T", " ") + "+02:00"),
    "milliseconds by name": lambda text: times(str)("time [ms]" + text[1:]),
}


@pytest.mark.parametrize("form", SAVED)
def test_log_as_people_save_it_gives_the_same_result(cli, recorded, form):
    model, log, truth = recorded
    plain = cli("replay", model, log, "--truth", truth, "--json")
    for path in (log, truth):
        path.write_bytes(SAVED[form](path.read_text()))
    assert cli("replay", model, log, "--truth", truth, "--json") == plain


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no header"),
        ("t,north\n", "holds no readings"),
        ("t,north\n0,1\n0.1,abc\n", "log.csv:3: north: 'abc' is not a number"),
        ("t,north\n0,1,5\n", "log.csv:2: has 3 cells"),
        ("t,north,NORTH\n0,1,5\n", "appears twice"),
        ("t,north\n01/02/2024,1\n", "could begin with the day or with the month"),
        ("t,north\nnoon,1\n", "is not a time"),
        ("t,north\n1700000000000,1\n", "name the column t_ms"),
        ("t,north\n0,1\n100,1\n200,1\n", "unit is unclear"),
        ("t,north\n0.0,1\n100.0,1\n200.0,1\n", "unit is unclear"),
        ("t,north\n0,1\n#DIV/0!,1\n", "is not a time"),
        ("t,north\n1.70000E+18,1\n", "has lost its digits"),
        ("t north east\n0 1\n", "write nan for a missing one"),
        ("t;north\n0.5;1,234\n", "is ambiguous"),
        ('t,north\n0,"1,234"\n', "is ambiguous"),
        ("t;north\n0,5;1.234\n", "is ambiguous"),
        ("t,north\n" + "".join(f"{t / 10},9\n" for t in range(60, 0, -1)), "time runs backwards"),
        ("t,north\n0,\0\0\n", "is binary"),
    ],
)
def test_wrong_or_ambiguous_log_names_the_cause(cli, recorded, text, message):
    model, log, _ = recorded
    log.write_text(text)
    assert message in cli("replay", model, log, status=2)


def test_one_odd_stamp_is_dropped_without_a_reset(cli, recorded):
    model, log, truth = recorded
    plain, rows = (
        cli("replay", model, log, "--truth", truth, "--json"),
        log.read_text().splitlines(),
    )
    cells = rows[69].partition(",")[2]
    rows[70:70] = [f"9999999,{cells}", rows[69], f"0.001,{cells}"]
    log.write_text("\n".join(rows))
    result = cli("replay", model, log, "--truth", truth, "--json")
    assert result["rmse"] == plain["rmse"]
    assert len(result["warnings"]) == 2


def test_long_break_is_skipped_and_not_ticked_through(cli, recorded):
    model, log, _ = recorded
    log.write_text("t,north\n0,9\n0.1,9\n90000000.0,9\n90000000.1,9\n")
    assert cli("replay", model, log, "--json")["slots"] == 4


def test_sensor_with_several_parts_needs_all_its_columns(cli, model_file):
    model = model_file(PLANE)
    log = model_file("t,A X,a_y\n0,1,2\n", "log.csv")
    assert cli("replay", model, log, "--policy", "all", "--json")["fused"] == 1
    assert "but not a.y" in cli("replay", model, model_file("t,a.x\n0,1\n", "log.csv"), status=2)


def test_truth_on_another_clock_is_an_error(cli, recorded):
    model, log, truth = recorded
    truth.write_text("t,x,y\n5000,0,0\n5001,0,0\n")
    assert "no truth falls" in cli("replay", model, log, "--truth", truth, status=2)


def test_estimate_and_schedule_are_written(cli, recorded, tmp_path):
    model, log, truth = recorded
    result = cli(
        "replay",
        model,
        log,
        "--truth",
        truth,
        "--estimate",
        "e.csv",
        "--schedule",
        "s.csv",
        "--json",
    )
    estimate, true = read_csv(tmp_path / "e.csv")[50:], read_csv(truth)[50:]
    errors = np.hypot(estimate["x"] - true["x"], estimate["y"] - true["y"])
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(result["rmse"])
    assert (tmp_path / "s.csv").read_text().count("north") == result["sensors"]["north"]["granted"]


def test_failed_replay_leaves_an_old_output_whole(cli, recorded, tmp_path):
    model, log, _ = recorded
    log.write_text(log.read_text() + "15.0,oops\n")
    (tmp_path / "e.csv").write_text("old")
    before = set(tmp_path.iterdir())
    cli("replay", model, log, "--estimate", "e.csv", status=2)
    assert ((tmp_path / "e.csv").read_text(), set(tmp_path.iterdir())) == ("old", before)
    assert "would overwrite" in cli("replay", model, log, "--estimate", log, status=2)


NUMBERED = "tick: 1\nmodel: {A: 1, Q: 1, P0: 1e6}\nsensors: {s1: {C: 1, R: 1}, s2: {C: 1, R: 1}}"


@pytest.mark.parametrize(
    ("text", "fused"),
    [
        ("t,s1,s2\n,9,9\n0,1,\n", {"s1": 1}),
        ("t,s2,s10\n0,1,1\n", {"s2": 1}),
        ("T,S1,S10\n0,1,1\n", {"s1": 1}),
        ("# t s1 s2\n0 1 nan\n", {"s1": 1}),
        ("Log of t s1 s2\nt,s1,s2\n0,1,1\n", {"s1": 1, "s2": 1}),
        ("t,s1,s2\n0,1,1\n1,1", {"s1": 1, "s2": 1}),
    ],
)
def test_each_number_goes_to_its_own_sensor(cli, model_file, text, fused):
    result = cli(
        "replay", model_file(NUMBERED), model_file(text, "log.csv"), "--policy", "all", "--json"
    )
    assert {
        name: counts["fused"] for name, counts in result["sensors"].items() if counts["fused"]
    } == fused


def test_lagging_sensor_at_the_end_is_dropped_not_fatal(cli, recorded):
    model, log, _ = recorded
    log.write_text(
        "t,north,east\n"
        + "".join(f"{k / 10},9,\n" for k in range(50))
        + "".join(f"3.{k},,9\n" for k in range(6))
    )
    assert "dropped 6 readings: too late" in str(cli("replay", model, log, "--json")["warnings"])


def test_log_slower_than_the_tick_gets_a_hint(cli, recorded):
    model, log, _ = recorded
    log.write_text("t,north,east,west\n" + "".join(f"{t},9,9,9.8\n" for t in range(20)))
    assert "give its rate" in cli("replay", model, log, "--json")["warnings"][0]
