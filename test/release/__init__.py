"""What version 0.1.0 (commit 619568c, model file format 1) gave its users, which must keep working.

`frozen` holds the inputs: that version's shipped models, the examples of its manual word for word,
and a few files for what those leave out. `pins` holds what that version made of them. Later versions
may add keys, flags, arguments and topics, but a failure here is a break: mend the code, not the pin.

To pin something more, copy this folder and `harness/recordings.py` into a checkout of the release,
and run the new test there with SENSOR_SCHEDULER_RECORD=1. That writes only pins that are missing.
"""

from pathlib import Path

FROZEN = Path(__file__).parent / "frozen"
MODELS, PROGRAMS, LOGS = FROZEN / "models", FROZEN / "programs", FROZEN / "logs"
