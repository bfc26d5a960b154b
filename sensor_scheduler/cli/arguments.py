"""The command line."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

from sensor_scheduler.model.file.loader import load_model
from sensor_scheduler.model.frame_names import FRAMES
from sensor_scheduler.model.planner_settings import TUNABLE
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.gating.gate import FALLBACKS
from sensor_scheduler.solver.defaults import MAX_BRANCHES
from sensor_scheduler.solver.plan import METHODS

_MODEL = "a model file, or a shipped model such as demo"
_GOALS = ("goal.accuracy", "goal.power", "goal.reserve")
_LOG = "a ROS bag, or one or more tables; SENSOR=FILE says whose readings a table holds"


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="sensor-scheduler", description="Plans which sensor measures when."
    )
    top.add_argument("--version", action="version", version=metadata.version("sensor_scheduler"))
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, text: str, *, model: bool = True, json: bool = True
    ) -> Callable[..., Any]:
        # Without abbreviations, a new flag can never break an old command line.
        made = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        if model:
            made.add_argument("model", metavar="MODEL", help=_MODEL)
        if json:
            made.add_argument("--json", action="store_true", help="print one JSON object")
        return made.add_argument

    add = command(
        "demo", "Run the live demo and compare it with simple policies", model=False, json=False
    )
    add(
        "--duration",
        type=_at_least(1.0),
        default=60.0,
        metavar="SECONDS",
        help="default: 60, which is one lap",
    )
    add("--seed", type=_at_least(0), default=0, help="of the noise; default: 0")
    add(
        "--output",
        "-o",
        type=Path,
        default=Path("demo.png"),
        metavar="FILE",
        help="default: demo.png",
    )

    add = command("run", "Run the live nodes without ros2 launch", model=False, json=False)
    add("model", nargs="?", metavar="MODEL", help=f"{_MODEL}, unless --params-file names one")
    add("--params-file", default="", metavar="FILE", help="ROS parameters; flags override them")
    add("--log-level", default="", metavar="LEVEL", help="debug, info, warn, error or fatal")
    for name, text in FRAMES.items():
        add(f"--{name.replace('_', '-')}", metavar="FRAME", help=f"{text}; default: the model's")
    add("--sim", action="store_true", help="with the model as a simulated plant")
    add("--duration", type=_at_least(0.0), metavar="SECONDS", help="stop after this long")
    add("--seed", type=_at_least(0), help="of the simulated noise; default: 0")
    add("--namespace", default="", help="of all nodes and topics")
    add("--use-sim-time", action="store_true", default=None, help="follow /clock")
    add("--fallback", choices=FALLBACKS, help="the gate without grants; default: auto")
    add("--odom-topic", default="", metavar="TOPIC", help="odometry that is already in tf")
    add("--no-tf", action="store_true", help="do not publish the transform")
    _planner(add, "policy", "horizon", "epsilon", "budget", *_GOALS)

    add = command("watch", "Show running nodes on one live screen", model=False, json=False)
    add("--namespace", help="of the nodes, / for none; default: that of the only scheduler")
    add("--duration", type=_at_least(0.0), metavar="SECONDS", help="stop after this long")

    add = command("solve", "Plan once")
    add("--method", choices=METHODS, help="default: the best plan found in about two seconds")
    add("--epsilon", metavar="E", help="how much a branch may differ and be pruned; default: 0.01")
    add("--absolute", action="store_true", default=None, help=TUNABLE["absolute"][1])
    add("--certify", action="store_true", help="prove a lower bound on the optimum")
    add(
        "--budget",
        dest="seconds",
        type=_at_least(1e-9),
        metavar="SECONDS",
        help="search for this long at most",
    )
    add(
        "--max-branches",
        type=_at_least(1),
        default=MAX_BRANCHES,
        metavar="N",
        help="default: %(default)s",
    )
    _planner(add, "horizon")

    _planner(command("check", "Validate a model file and say what it means"), *_GOALS)

    add = command("replay", "Run scheduler, gate and filter on a log")
    add("log", nargs="+", metavar="LOG", help=_LOG)
    _recording(add)
    add("--estimate", type=Path, metavar="FILE", help="write the estimate as CSV")
    add(
        "--smooth",
        action="store_true",
        help="write and score the track that uses later readings too",
    )
    add("--schedule", type=Path, metavar="FILE", help="write the schedule as CSV")
    _planner(add, "policy", "horizon", "epsilon", *_GOALS)

    add = command("compare", "Run every policy on the same log or seeds, and say which to use")
    add("log", nargs="*", metavar="LOG", help=f"{_LOG}; without one, simulate")
    _recording(add)
    add("--seeds", type=_at_least(1), default=5, metavar="N", help="simulated runs; default: 5")
    add(
        "--slots",
        type=_at_least(10),
        default=500,
        metavar="N",
        help="per simulated run; default: 500",
    )
    add(
        "--output",
        "-o",
        type=Path,
        default=Path("report.html"),
        metavar="FILE",
        help="default: report.html",
    )
    _planner(add, "horizon", "epsilon", *_GOALS)

    add = command("calibrate", "Fit each sensor's offset, noise, drift and delivery to a log")
    add("log", nargs="+", metavar="LOG", help=_LOG)
    _recording(add, skip=False)
    add("--output", "-o", type=Path, metavar="FILE", help="default: <model>.calibrated.yaml, here")

    add = command(
        "init",
        "Draft a robot's model from a recording, or fit a network to a table of stations",
        model=False,
        json=False,
    )
    add("log", nargs="+", metavar="LOG", help=_LOG)
    _columns(add)
    add(
        "--network",
        action="store_true",
        help="take the columns as stations, even if they are named as a robot's are",
    )
    commands.choices["init"].set_defaults(truth=None, truth_topic=None, truth_column=[])
    add("--output", "-o", type=Path, metavar="FILE", help="a new file; default: standard output")
    return top


def planner_values(options: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in TUNABLE if (value := getattr(options, name, None)) is not None}


def model_of(options: argparse.Namespace) -> Model:
    """The model, with the planner's flags applied."""
    return load_model(options.model).with_planner(**planner_values(options))


def _planner(add: Callable[..., Any], *names: str) -> None:
    for name in names:
        flag = name.removeprefix("goal.")
        add(
            f"--{flag}",
            dest=name,
            metavar=flag.upper(),
            help=f"{TUNABLE[name][1]}; default: the model's",
        )


def _columns(add: Callable[..., Any]) -> None:
    text = "the log's column that holds t, sensor, a part or SENSOR.PART"
    add("--column", type=_named, action="append", default=[], metavar="NAME=HEADER", help=text)
    text = "a cell that stands for no reading, such as -999"
    add("--missing", action="append", default=[], metavar="VALUE", help=text)


def _recording(add: Callable[..., Any], *, skip: bool = True) -> None:
    _columns(add)
    text = "the truth's column that holds t or a state"
    add(
        "--truth-column", type=_named, action="append", default=[], metavar="NAME=HEADER", help=text
    )
    add("--truth", type=Path, metavar="FILE", help="a table of true states or poses, or a bag")
    add(
        "--truth-topic",
        metavar="TOPIC",
        help="the true pose, in the log or in the file given as --truth",
    )
    if skip:
        add(
            "--skip",
            type=_at_least(0.0),
            default=5.0,
            metavar="SECONDS",
            help="left unscored; default: 5",
        )


def _named(text: str) -> tuple[str, str]:
    name, _, header = (part.strip() for part in text.partition("="))
    if not (name and header):
        raise argparse.ArgumentTypeError(f"must be NAME=HEADER, as in t=stamp, not {text!r}")
    return name, header


def _at_least(least: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        whole = isinstance(least, int)
        try:
            value = int(text) if whole else float(text)
        except ValueError:
            value = math.nan
        if not least <= value <= 2**32:
            kind = "a whole number" if whole else "a number"
            raise argparse.ArgumentTypeError(
                f"must be {kind} from {least:g} to {2**32}, not {text!r}"
            )
        return value

    return parse
