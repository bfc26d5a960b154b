import re
from importlib import metadata
from pathlib import Path

import pytest

from harness.recordings import ranges_to_bag, read_csv
from sensor_scheduler import load_model

from . import LOGS, MODELS
from .pin import Leading, Ordered, assert_kept

COMMANDS = ["demo", "run", "solve", "check", "replay", "compare", "calibrate", "init", "watch"]
YARD, LOG, TRUTH = MODELS / "yard.yaml", LOGS / "log.csv", LOGS / "truth.csv"
STATIONS = LOGS / "stations.csv"
KINDS = {bool: "flag", int: "number", float: "number", str: "text", list: "list"}
# The keys under these depend on what the filter rejects, and on whether there is a verdict.
UNSETTLED = ("rejected", "rejected_parts", "same_spending", "curves")


def shape(value, key=""):
    """The keys of a JSON value, and the kind of thing under each."""
    if isinstance(value, dict):
        return {} if key in UNSETTLED else {k: shape(item, k) for k, item in value.items()}
    return KINDS.get(type(value))


def columns(text, first):
    """The header of the printed table whose first column has this name."""
    return Ordered(re.split(r"  +", re.search(rf"(?m)^{first}  .*  .*", text)[0]))


def labels(text):
    return {line.split("  ")[0] for line in text.splitlines() if re.match(r"\S.*  ", line)}


def exported(name):
    header, *rows = Path(name).read_text().splitlines()
    return {"columns": Leading(header.split(",")), "rows": len(rows)}


@pytest.fixture
def bag(tmp_path):
    return ranges_to_bag(LOG, tmp_path / "bag", truth=TRUTH)


def test_executables_and_built_in_plugins_remain():
    groups = {}
    for point in metadata.distribution("sensor_scheduler").entry_points:
        assert callable(point.load())
        groups.setdefault(point.group, set()).add(point.name)
    assert_kept("entry_points", groups)


def test_flags_and_their_choices_remain(cli):
    def offered(*command):
        text = cli(*command, "--help")
        usage = text.partition("\n\n")[0]
        flags = re.findall(r"(?m)(?:^  |, )(--?[a-z][a-z-]*)", text)
        return {*flags, *",".join(re.findall(r"\{(.*?)\}", usage)).split(",")} - {""}

    assert_kept("commands/flags", {"top": offered()} | {name: offered(name) for name in COMMANDS})


def test_bad_input_is_status_2(cli):
    assert "absent.yaml" in cli("check", "absent.yaml", status=2)


def test_solve_methods_give_the_same_costs(cli):
    def cost(method):
        flags = ["--method", method, "--epsilon", 0, "--horizon", 6, "--json"]
        return cli("solve", MODELS / "docs_discrete.yaml", *flags)["cost"]

    costs = {method: cost(method) for method in ("exact", "epsilon", "greedy", "round_robin")}
    assert_kept("commands/costs", costs)
    assert cost("hierarchical") == pytest.approx(costs["exact"], rel=0.01)


def test_solve_keeps_its_output(cli):
    command = ["solve", YARD, "--method", "epsilon", "--epsilon", 0.1, "--max-branches", 500]
    certified = cli(*command, "--certify", "--json")
    assert_kept(
        "commands/solve",
        {
            "json": shape(cli(*command, "--absolute", "--json")),
            "certified": set(certified),
            "rows": labels(cli(*command, "--certify", "--budget", 0.05)),
        },
    )


def test_solve_writes_an_idle_slot_as_null(cli):
    assert None in cli("solve", MODELS / "demo.yaml", "--method", "greedy", "--json")["schedule"]


def test_check_keeps_its_output(cli):
    text = cli("check", YARD)
    now = {"json": shape(cli("check", YARD, "--json")), "columns": columns(text, "sensor")}
    assert_kept("commands/check", now | {"rows": labels(text)})


def test_replay_keeps_its_output(cli):
    command = ["replay", YARD, LOG, "--truth", TRUTH, "--skip", 1, "--horizon", 3, "--epsilon", 0.1]
    text = cli(*command, "--estimate", "estimate.csv", "--schedule", "schedule.csv")
    now = {"json": shape(cli(*command, "--json")), "columns": columns(text, "sensor")}
    now |= {name: exported(name) for name in ("estimate.csv", "schedule.csv")}
    assert_kept("commands/replay", now | {"rows": labels(text)})


@pytest.mark.parametrize("name", ["patrol", "gazebo_with_goal"])
def test_model_with_a_goal_shows_only_its_own_states(cli, name):
    model, log = MODELS / f"{name}.yaml", "parked.csv"
    Path(log).write_text(
        "t,gps.x,gps.y\n" + "".join(f"{k / 10},0,{k % 3 / 100}\n" for k in range(20))
    )
    replayed = cli(
        "replay", model, log, "--truth", TRUTH, "--skip", 0, "--estimate", "estimate.csv", "--json"
    )
    now = {
        "check": cli("check", model, "--json")["states"],
        "replay": replayed["states"],
        "estimate.csv": exported("estimate.csv"),
    }
    assert_kept(f"commands/{name}", now)


def test_replay_of_a_network_keeps_the_names_and_times_of_its_table(cli):
    command = ["replay", MODELS / "init_stations.yaml", STATIONS, "--truth", STATIONS]
    text = cli(*command, "--estimate", "estimate.csv")
    now = {
        "json": shape(cli(*command, "--json")),
        "rows": labels(text),
        "estimate.csv": exported("estimate.csv"),
        "first time": round(read_csv("estimate.csv")["t"][0]),
    }
    assert_kept("commands/network", now)


def test_replay_takes_named_columns(cli):
    for path, header in ((LOG, "t,first,second"), (TRUTH, "t,along,across")):
        Path(path.name).write_text(header + "\n" + path.read_text().partition("\n")[2])
    names = (
        "--column north=first --column east=second --truth-column x=along --truth-column y=across"
    )
    flags = ["--policy", "round_robin", "--json"]
    renamed = cli("replay", YARD, LOG.name, "--truth", TRUTH.name, *names.split(), *flags)
    assert renamed["rmse"] == pytest.approx(
        cli("replay", YARD, LOG, "--truth", TRUTH, *flags)["rmse"]
    )


def test_replay_reads_a_bag_and_the_documented_csv(cli, bag):
    result = cli(
        "replay", YARD, bag, "--truth-topic", "/mocap", "--policy", "round_robin", "--json"
    )
    assert result["slots"] == 80
    assert result["rmse"] < 0.2
    example = LOGS / "docs_example.csv"
    assert cli("replay", MODELS / "demo.yaml", example, "--policy", "all", "--json")["fused"] == 3


def test_compare_keeps_its_output(cli):
    text = cli("compare", YARD, "--seeds", 1, "--slots", 10, "--horizon", 3, "--epsilon", 0.1)
    result = cli("compare", YARD, LOG, "--truth", TRUTH, "--skip", 1, "-o", "log.html", "--json")
    assert Path("report.html").is_file()
    assert Path(result["report"]).samefile("log.html")
    assert_kept("commands/compare", {"json": shape(result), "columns": columns(text, "policy")})
    points = {
        "planned": result["same_spending"]["receding"],
        "curve": result["curves"]["fixed_rate"][0],
    }
    assert_kept("commands/compare_points", shape(points))


def test_calibrate_keeps_its_output(cli, bag):
    text = cli("calibrate", YARD, LOG, "--truth", TRUTH)
    result = cli("calibrate", YARD, bag, "--truth-topic", "/mocap", "-o", "fitted.yaml", "--json")
    for name in ("yard.calibrated.yaml", "fitted.yaml"):
        assert list(load_model(name).sensors) == ["north", "east"]
    assert_kept("commands/calibrate", {"json": shape(result), "columns": columns(text, "sensor")})


def test_init_drafts_a_model_that_loads(cli, bag):
    cli("init", bag, "-o", "draft.yaml")
    assert len(load_model("draft.yaml").sensors) >= 2
    assert "/raw/north" in cli("init", bag)


def test_init_fits_a_network_with_the_same_names(cli):
    cli("init", STATIONS, "-o", "network.yaml")
    now, then = load_model("network.yaml"), load_model(MODELS / "init_stations.yaml")
    assert (now.tick, now.states, list(now.sensors)) == (then.tick, then.states, list(then.sensors))
