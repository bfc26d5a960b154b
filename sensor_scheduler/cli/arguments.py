"""The arguments of every subcommand, with one function for each.

They stand apart from the commands, so that `--help` and `--version` load neither Numba, Matplotlib
nor ROS.
"""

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
    """Build the parser of the whole command line. It stores the subcommand's name as `command`."""
    top = argparse.ArgumentParser(
        prog="sensor-scheduler", description="Plans which sensor measures when."
    )
    top.add_argument("--version", action="version", version=metadata.version("sensor_scheduler"))
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (add_arguments, text) in _COMMANDS.items():
        # Without abbreviations, a new flag can never break an old command line.
        add_arguments(commands.add_parser(name, help=text, description=text, allow_abbrev=False))
    return top


def planner_values(options: argparse.Namespace) -> dict[str, Any]:
    """Return the planner's settings that were given as flags, by their keys in a model file."""
    return {name: value for name in TUNABLE if (value := getattr(options, name, None)) is not None}


def model_of(options: argparse.Namespace) -> Model:
    """Load the model that the command line names, and apply the planner's flags to it."""
    return load_model(options.model).with_planner(**planner_values(options))


def _demo(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    text = "default: 60, which is one lap"
    add("--duration", type=_at_least(1.0), default=60.0, metavar="SECONDS", help=text)
    add("--seed", type=_at_least(0), default=0, help="of the noise; default: 0")
    _add_output(command, "default: demo.png", Path("demo.png"))


def _run(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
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
    _add_planner_flags(command, "policy", "horizon", "epsilon", "budget", *_GOALS)


def _watch(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--namespace", help="of the nodes, / for none; default: that of the only scheduler")
    add("--duration", type=_at_least(0.0), metavar="SECONDS", help="stop after this long")


def _solve(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    _add_model_and_json(command)
    add("--method", choices=METHODS, help="default: the best plan found in about two seconds")
    add("--epsilon", metavar="E", help="how much a branch may differ and be pruned; default: 0.01")
    add("--absolute", action="store_true", default=None, help=TUNABLE["absolute"][1])
    add("--certify", action="store_true", help="prove a lower bound on the optimum")
    text = "search for this long at most"
    add("--budget", dest="seconds", type=_at_least(1e-9), metavar="SECONDS", help=text)
    text = "default: %(default)s"
    add("--max-branches", type=_at_least(1), default=MAX_BRANCHES, metavar="N", help=text)
    _add_planner_flags(command, "horizon")


def _check(command: argparse.ArgumentParser) -> None:
    _add_model_and_json(command)
    _add_planner_flags(command, *_GOALS)


def _replay(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    _add_model_and_json(command)
    _add_log(command)
    _add_truth(command)
    _add_skip(command)
    add("--estimate", type=Path, metavar="FILE", help="write the estimate as CSV")
    text = "write and score the track that uses later readings too"
    add("--smooth", action="store_true", help=text)
    add("--schedule", type=Path, metavar="FILE", help="write the schedule as CSV")
    _add_planner_flags(command, "policy", "horizon", "epsilon", *_GOALS)


def _compare(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    _add_model_and_json(command)
    _add_log(command, nargs="*", text=f"{_LOG}; without one, simulate")
    _add_truth(command)
    _add_skip(command)
    add("--seeds", type=_at_least(1), default=5, metavar="N", help="simulated runs; default: 5")
    text = "per simulated run; default: 500"
    add("--slots", type=_at_least(10), default=500, metavar="N", help=text)
    _add_output(command, "default: report.html", Path("report.html"))
    _add_planner_flags(command, "horizon", "epsilon", *_GOALS)


def _calibrate(command: argparse.ArgumentParser) -> None:
    _add_model_and_json(command)
    _add_log(command)
    _add_truth(command)
    _add_output(command, "default: <model>.calibrated.yaml, here")


def _init(command: argparse.ArgumentParser) -> None:
    _add_log(command)
    text = "take the columns as stations, even if they are named as a robot's are"
    command.add_argument("--network", action="store_true", help=text)
    _add_output(command, "a new file; default: standard output")
    command.set_defaults(truth=None, truth_topic=None, truth_column=[])  # For `recording_of`.


# Each subcommand, in the order of --help, with the function that adds its arguments and its summary.
_COMMANDS = {
    "demo": (_demo, "Run the live demo and compare it with simple policies"),
    "run": (_run, "Run the live nodes without ros2 launch"),
    "watch": (_watch, "Show running nodes on one live screen"),
    "solve": (_solve, "Plan once"),
    "check": (_check, "Validate a model file and say what it means"),
    "replay": (_replay, "Run scheduler, gate and filter on a log"),
    "compare": (_compare, "Run every policy on the same log or seeds, and say which to use"),
    "calibrate": (_calibrate, "Fit each sensor's offset, noise, drift and delivery to a log"),
    "init": (
        _init,
        "Draft a robot's model from a recording, or fit a network to a table of stations",
    ),
}


def _add_model_and_json(command: argparse.ArgumentParser) -> None:
    command.add_argument("model", metavar="MODEL", help=_MODEL)
    command.add_argument("--json", action="store_true", help="print one JSON object")


def _add_output(command: argparse.ArgumentParser, text: str, default: Path | None = None) -> None:
    command.add_argument("--output", "-o", type=Path, default=default, metavar="FILE", help=text)


def _add_planner_flags(command: argparse.ArgumentParser, *names: str) -> None:
    """Add a flag for each of these keys of `planner`. The model checks the values, as it does its own."""
    for name in names:
        flag, text = name.removeprefix("goal."), f"{TUNABLE[name][1]}; default: the model's"
        command.add_argument(f"--{flag}", dest=name, metavar=flag.upper(), help=text)


def _add_log(command: argparse.ArgumentParser, *, nargs: str = "+", text: str = _LOG) -> None:
    """Add the files of a log, and the flags that say how its tables are read."""
    add = command.add_argument
    add("log", nargs=nargs, metavar="LOG", help=text)
    text = "the log's column that holds t, sensor, a part or SENSOR.PART"
    add("--column", type=_named, action="append", default=[], metavar="NAME=HEADER", help=text)
    text = "a cell that stands for no reading, such as -999"
    add("--missing", action="append", default=[], metavar="VALUE", help=text)


def _add_truth(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    text = "the truth's column that holds t or a state"
    add(
        "--truth-column", type=_named, action="append", default=[], metavar="NAME=HEADER", help=text
    )
    add("--truth", type=Path, metavar="FILE", help="a table of true states or poses, or a bag")
    text = "the true pose, in the log or in the file given as --truth"
    add("--truth-topic", metavar="TOPIC", help=text)


def _add_skip(command: argparse.ArgumentParser) -> None:
    text = "left unscored; default: 5"
    command.add_argument("--skip", type=_at_least(0.0), default=5.0, metavar="SECONDS", help=text)


def _named(text: str) -> tuple[str, str]:
    """Parse an argument of the form NAME=HEADER into its two parts."""
    name, _, header = (part.strip() for part in text.partition("="))
    if not (name and header):
        raise argparse.ArgumentTypeError(f"must be NAME=HEADER, as in t=stamp, not {text!r}")
    return name, header


def _at_least(least: float) -> Callable[[str], float]:
    """Return a parser of numbers from `least` to 2**32, which must be whole if `least` is an int."""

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
