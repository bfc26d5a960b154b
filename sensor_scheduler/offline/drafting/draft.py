"""Drafts a first model file for the sensors in a recording."""

from __future__ import annotations

import math
from contextlib import closing

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.offline.drafting import cross_validation
from sensor_scheduler.offline.drafting.bag_survey import BagSurvey
from sensor_scheduler.offline.drafting.model_text import Draft, Survey, left_out
from sensor_scheduler.offline.drafting.mounts import Mounts
from sensor_scheduler.offline.drafting.selection import SensorSelection
from sensor_scheduler.offline.drafting.table_survey import TableSurvey
from sensor_scheduler.offline.logs.bag import Bag
from sensor_scheduler.offline.logs.recording import Progress, Recording, portion

# A model that follows a sensor's lasting error more closely predicts that sensor better. So the
# model that the sensors suggest stays, unless the other's error is below this share of its own.
_CLEARLY_BETTER = 0.8


def draft_model(recording: Recording, progress: Progress) -> str:
    """The text of a model file for a bag, or for tables of a robot's readings.

    Raises:
        LogError: the recording cannot be read, or holds nothing that could be a sensor.
    """
    surveying, reading_tf = portion(progress, 0.0, 0.25), portion(progress, 0.25, 0.3)
    survey: Survey
    if recording.tables:
        survey = TableSurvey(recording, surveying)
        mounts = Mounts(None, [], reading_tf)
    else:
        with closing(Bag(recording.log, recording.warnings)) as bag:
            survey = BagSurvey(recording, bag, surveying)
            mounts = Mounts(bag, SensorSelection(survey.streams, unicycle=True).sensors, reading_tf)
    draft, remark = _choose_motion_model(survey, mounts, recording, portion(progress, 0.3, 1.0))
    survey.warn_of_left_out(draft.selection)
    return draft.text(remark)


def _choose_motion_model(
    survey: Survey, mounts: Mounts, recording: Recording, progress: Progress
) -> tuple[Draft, str]:
    """The draft with the better motion model, and a remark on why."""
    suggested = SensorSelection(survey.streams)
    if not suggested.sensors:
        found = listing(left_out(survey, suggested)) or "no topics"
        raise LogError(f"{recording.name}: has no topic to draft a sensor from; it has {found}")
    draft = Draft(survey, suggested, mounts)
    other = SensorSelection(survey.streams, unicycle=not suggested.unicycle)
    differ = any(sensor.senses_motion for sensor in (*suggested.sensors, *other.sensors))
    # The models differ only in the sensors of motion, and are compared by predicting positions.
    if not (differ and suggested.scheduled):
        return draft, ""
    if not draft.locates:
        return draft, "The motion model follows from the sensors, as a trial needs the anchors."
    drafts, errors = [draft, Draft(survey, other, mounts)], []
    for candidate, start in zip(drafts, (0.0, 0.5), strict=True):
        needed = survey.recording_of([sensor.stream for sensor in candidate.selection.sensors])
        half = portion(progress, start, start + 0.5)
        errors.append(cross_validation.held_out_error(candidate.text(), needed, half))
    if math.isnan(sum(errors)):
        return draft, "The motion model follows from the sensors, as a trial gave no verdict."
    best = drafts[1] if errors[1] < _CLEARLY_BETTER * errors[0] else draft
    if suggested.unicycle and best is not draft:
        recording.warnings.append(
            f"{recording.name}: the positions are predicted better without the speed and the turn "
            "rate; check their signs, units and clocks"
        )
    by_unicycle, by_constant_velocity = errors if suggested.unicycle else errors[::-1]
    return best, (
        f"Readings that were held out were predicted to {by_unicycle:.2g} m by unicycle, and to "
        f"{by_constant_velocity:.2g} m by constant_velocity."
    )
