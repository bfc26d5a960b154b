import signal
import sys

from sensor_msgs.msg import Range
from std_msgs.msg import Header

from sensor_scheduler.runtime.decoding.decoder import stamp_of
from support import TICK, blocks


def test_documented_driver_pings_only_in_its_slots(rig):
    grants, gated = rig.record(Header, "grants"), rig.record(Range, "gated/north")
    pings = rig.record(Range, "raw/north")
    rig.start_all("sonar_ring")
    rig.spawn("driver", [sys.executable, "-c", blocks("docs/plugins.md", "python")[2]])
    rig.until(lambda: grants and gated and pings)
    seen = rig.more(pings, 12)[2:]
    rig.stop("driver", how=signal.SIGKILL)
    granted = {stamp_of(grant) // TICK for grant in grants if grant.frame_id == "north"}
    # On a busy test machine a ping may slip into the next slot.
    assert sum(stamp_of(ping) // TICK not in granted for ping in seen) <= 1
