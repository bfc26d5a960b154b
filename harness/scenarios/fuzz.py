"""Mutated model files and logs must end in a result or in our own error."""

from __future__ import annotations

import random
import re
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from harness import ROOT
from harness.models import model_from
from harness.progress import with_progress
from sensor_scheduler import SchedulerError, build_problem, load_model, solve
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.runs.replay import replay

TOKENS = (
    *"[]{}:,;-&*!|>'\"#\t\n\0", "", "0", "-1", "1e30", "1e-300", "1e999", "nan", "inf", "~", "[]", "{}",
    "[[]]", "[1, 2, 3]", "true", "x", "1,5", "<<", "\ufeff", "\u0663", "\u00b2", "9" * 400, "0.5", "3",
    "2024-13-45T00:00:00", "2024-01-01T00:00:00Z", "1e19", "%YAML 9.9", "---", "sNaN", "1e-999999999",
)  # fmt: skip
MODELS = [
    path.read_text()
    for folder in ("config", "test/cases")
    for path in sorted((ROOT / folder).glob("*.yaml"))
]
LOG = "t,a,b.x,b.y\n" + "".join(f"{k / 10},{5 + k % 3 / 10},0.{k},\n" for k in range(25))
TRUTH = "t,x,y\n" + "".join(f"{k / 10},0.1,0.2\n" for k in range(25))


def mutated(text: str, rng: random.Random) -> bytes:
    for _ in range(rng.randint(1, 3)):
        spans = [
            match.span()
            for match in re.finditer(rng.choice((r"[\w.]+", r"[\d.]+", r".*\n", r"\W")), text)
        ]
        (a, b), (c, d) = (rng.choice(spans or [(0, 0)]) for _ in range(2))
        text = text[:a] + (rng.choice(TOKENS) if rng.random() < 0.7 else text[c:d]) + text[b:]
    data = bytearray(text.encode(rng.choice(["utf-8"] * 9 + ["utf-16"])))
    if data and rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data)


def run(rounds: int, first: int = 0) -> Counter[str]:
    sensors = {"a": {"range_to": [5, 0], "R": 0.1}, "b": {"measures": ["x", "y"], "R": 1}}
    model = model_from({"tick": 0.1, "model": {"motion": "random_walk"}, "sensors": sensors})
    model, outcomes = model.with_planner(policy="round_robin"), Counter[str]()

    def attempt(kind: str, seed: int, action: Callable[[], object]) -> None:
        try:
            action()
            outcomes[f"{kind}: result"] += 1
        except SchedulerError:
            outcomes[f"{kind}: our error"] += 1
        except Exception as error:
            raise AssertionError(f"{kind}, seed {seed}: {error!r}") from error

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        file, log, truth = (Path(folder) / name for name in ("model.yaml", "log.csv", "truth.csv"))
        for seed in with_progress(range(first, first + rounds), "fuzz"):
            rng = random.Random(seed)
            file.write_bytes(mutated(rng.choice(MODELS), rng))
            attempt("model", seed, lambda: solve(build_problem(load_model(file)), "greedy"))
            log.write_bytes(mutated(LOG, rng) if seed % 3 else LOG.encode())
            truth.write_bytes(TRUTH.encode() if seed % 3 else mutated(TRUTH, rng))
            attempt("log", seed, lambda: replay(model, Recording(log, truth), skip=0))
    return outcomes
