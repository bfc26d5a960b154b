"""A progress bar for the loops of long scenarios."""

from sensor_scheduler.cli.output import progress_bar


def with_progress(steps, label):
    """Yield each of the steps, and show on a terminal how many are done."""
    with progress_bar(label) as show:
        for count, step in enumerate(steps):
            show(count / len(steps))
            yield step
