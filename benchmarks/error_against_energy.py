"""Error against energy for the planner and two simple policies, on the simulated `patrol` rover.

Each policy runs under the same power goals and with the same seeds. This prints the results as a
table and draws `docs/images/error_against_energy.png`. It has no target.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from sensor_scheduler import load_model
from sensor_scheduler.offline.runs.simulate import simulate

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "error_against_energy.png"
COLOURS = {"receding": "#0072b2", "paced": "#e69f00", "fixed_rate": "#009e73"}  # per policy
POWER_GOALS = (0.25, 0.5, 1.0, 2.0, 4.0)  # W
ERROR_TICKS = (0.1, 0.2, 0.4, 0.8)  # m
SEEDS = 5
START_UP = 12.0  # Seconds that are not scored. One of the model's beacons is dead until then.
SLOTS = 750  # The start-up, and then two laps of the route.


def measure(policy: str) -> np.ndarray:
    """Simulate a policy, and give its power, true error and stated error per power goal and seed."""
    patrol = load_model("patrol")
    results = np.zeros((len(POWER_GOALS), SEEDS, 3))
    for row, power in enumerate(POWER_GOALS):
        model = patrol.with_planner(policy=policy, **{"goal.accuracy": "none", "goal.power": power})
        for seed in range(SEEDS):
            score = simulate(model, SLOTS, seed, skip=START_UP)
            results[row, seed] = (
                score.costs.spent.mean / model.tick,
                score.rmse,
                score.errors.expected_rmse,
            )
    return results


def print_table(results: dict[str, np.ndarray]) -> None:
    """Print the means and standard deviations over the seeds, as Markdown."""
    print("| Power goal (W) | Policy | Power (W) | True error (m) | Stated error (m) |")
    print("|---|---|---|---|---|")
    for row, power in enumerate(POWER_GOALS):
        for policy, runs in results.items():
            cells = [f"{seeds.mean():.3f} ± {seeds.std(ddof=1):.3f}" for seeds in runs[row].T]
            print(f"| {power:g} | `{policy}` | {' | '.join(cells)} |")


def draw(results: dict[str, np.ndarray]) -> None:
    """Draw both errors against the power spent, with a dot per run and a line through the means."""
    figure = Figure(figsize=(9, 3.6), constrained_layout=True)
    panels = figure.subplots(1, 2, sharey=True)
    for column, (axes, title) in enumerate(zip(panels, ("True", "Stated"), strict=True), start=1):
        for policy, runs in results.items():
            power, error, colour = runs[..., 0], runs[..., column], COLOURS[policy]
            axes.scatter(power, error, s=12, color=colour, alpha=0.5, linewidths=0)
            axes.plot(power.mean(axis=1), error.mean(axis=1), color=colour, label=policy)
        axes.set(xscale="log", yscale="log")
        axes.set_xticks(POWER_GOALS, [f"{power:g}" for power in POWER_GOALS])
        axes.set_yticks(ERROR_TICKS, [f"{error:g}" for error in ERROR_TICKS])
        axes.minorticks_off()
        axes.set_xlabel("energy spent per second (W)")
        axes.set_title(f"{title} error", loc="left")
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("position RMSE (m)")
    panels[1].legend(frameon=False)
    figure.savefig(PICTURE, dpi=90)


def main() -> None:
    results = {policy: measure(policy) for policy in COLOURS}
    print_table(results)
    draw(results)


if __name__ == "__main__":
    main()
