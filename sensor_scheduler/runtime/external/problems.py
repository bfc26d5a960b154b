"""The warnings about an external estimator's Odometry."""

from __future__ import annotations

from sensor_scheduler.errors import listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.decoding.transforms import frame_name
from sensor_scheduler.runtime.external.rescaling import RescaledCovariance
from sensor_scheduler.runtime.slots import SECOND

_SUSPECT = 1e2  # A weighted variance that stays this many times off the model's gets a warning.


class OdometryProblems:
    """Keeps one warning of each kind, which the next message without that fault clears.

    A silence, or a disagreement with the model, must last for `timeout` nanoseconds to count.
    """

    def __init__(self, model: Model, now: int, timeout: int) -> None:
        self._model, self._timeout = model, timeout
        self._arrived = self._agreed = now  # When a message last came, and last matched the model.
        self._texts = dict.fromkeys(("stamp", "message", "robot", "covariance", "model"), "")

    def at(self, now: int) -> dict[str, str]:
        """Return the warning of each kind, which is empty if there is none. Silence hides the rest."""
        if now - self._arrived > self._timeout:
            texts = dict.fromkeys(self._texts, "")
            texts["silence"] = "is silent, so the model alone is planned from"
        else:
            texts = self._texts | {"silence": ""}
        topic = f"filter.external: {self._model.external}"
        return {kind: f"{topic} {text}" if text else "" for kind, text in texts.items()}

    def note_arrival(self, stamp: int | None, now: int, untimely: str | None) -> None:
        """Record that a message has arrived, and set or clear the warning about its stamp.

        `untimely` is the reason why the stamp is unusable, or None if it is usable.
        """
        self._arrived, self._texts["stamp"] = now, ""
        if not stamp:
            self._texts["stamp"] = "is stamped zero, so its arrival time is used"
        elif untimely:
            self._texts["stamp"] = (
                f"is ignored ({untimely}): it is stamped {(stamp - now) / SECOND:+.3f} s from the "
                "clock; check use_sim_time and time synchronisation"
            )

    def note_unusable(self, reason: str) -> None:
        """Set the warning that a message's content is ignored for this reason."""
        self._texts["message"] = f"is ignored, because {reason}"

    def note_usable(self, child_frame: str) -> None:
        """Clear the warning about ignored messages, and warn if `child_frame` is an unknown frame."""
        model, robot = self._model, frame_name(child_frame)
        self._texts["message"] = self._texts["robot"] = ""
        if robot not in ("", model.robot_frame, model.world_frame):
            self._texts["robot"] = (
                f"describes the frame {robot[:60]!r}, which is taken for {model.robot_frame}; if "
                "they are alike, set filter.robot_frame"
            )

    def note_covariance(self, rescaled: RescaledCovariance, now: int, *, first: bool) -> None:
        """Warn if a message's covariance is unusable, or has long been far from the model's.

        `first` marks the first message, from which the length of a disagreement is counted.
        """
        names, weights = self._model.states, self._model.state_weights
        self._texts["covariance"] = self._texts["model"] = ""
        if rescaled.unusable:
            self._texts["covariance"] = (
                f"states a covariance of {listing([names[i] for i in rescaled.unusable])} that is "
                "zero, absurd or invalid, so the model's is planned from"
            )
        ratios = rescaled.ratios
        apart = [i for i, r in ratios.items() if weights[i, i] and max(r, 1 / r) > _SUSPECT]
        if first or not apart:
            self._agreed = now
        if now - self._agreed > self._timeout:
            self._texts["model"] = (
                f"states {ratios[apart[0]]:.2g} times the variance of {names[apart[0]]} that the "
                "model expects; check that it reads the gated/ topics, and that its noise figures "
                "are the model's"
            )
