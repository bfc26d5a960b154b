"""What the releases gave their users, which must keep working.

They are 0.1.0 (commit 619568c) and 0.2.0 (commit ca016e7), both with model file format 1.

`frozen` holds the inputs: their shipped models, the examples of their manuals word for word, files that
`init` and `calibrate` of 0.2.0 wrote from made-up logs, and a few files for what those leave out. An input
that a release left as it was, or changed only in a comment, is there once. `pins/<version>` holds what that
release made of them, beyond what earlier releases have pinned, and each test is held to all of them. Later
versions may add keys, flags, arguments and topics, but a failure here is a break: mend the code, not the pin.

To pin a release, or something more of one, copy this folder and `harness/recordings.py` into a checkout of
it, and run the tests there with SENSOR_SCHEDULER_RECORD=<version>. That writes only pins that are missing.
Read them before you commit them, since they must hold nothing but promises.
"""

from pathlib import Path

FROZEN = Path(__file__).parent / "frozen"
MODELS, PROGRAMS, LOGS = FROZEN / "models", FROZEN / "programs", FROZEN / "logs"
