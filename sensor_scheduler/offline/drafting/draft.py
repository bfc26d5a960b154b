"""Drafts a first model file for the sensors in a recording."""

from __future__ import annotations

from contextlib import closing

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.offline.drafting import motion_trial
from sensor_scheduler.offline.drafting.bag_survey import BagSurvey
from sensor_scheduler.offline.drafting.model_text import ModelText, left_out
from sensor_scheduler.offline.drafting.mounts import Mounts
from sensor_scheduler.offline.drafting.selection import SensorSelection
from sensor_scheduler.offline.drafting.table_survey import TableSurvey
from sensor_scheduler.offline.logs.bag import Bag
from sensor_scheduler.offline.logs.recording import Progress, Recording

# Where on the progress bar each step ends: the survey, reading tf, and the trial of each model.
_STEPS = (0.0, 0.25, 0.3, 0.65, 1.0)


def draft_model(recording: Recording, progress: Progress) -> str:
    """The text of a model file for a bag, or for tables of a robot's readings.

    Raises:
        LogError: the recording cannot be read, or holds nothing that could be a sensor.
    """

    def step(index: int) -> Progress:
        start, end = _STEPS[index : index + 2]
        return lambda share: progress(start + (end - start) * share)

    survey: BagSurvey | TableSurvey
    if recording.tables:
        survey = TableSurvey(recording, step(0))
        mounts = Mounts(None, [], step(1))
    else:
        with closing(Bag(recording.log, recording.warnings)) as bag:
            survey = BagSurvey(bag, step(0))
            recording.warnings.extend(survey.warnings())
            mounts = Mounts(bag, SensorSelection(survey.streams, unicycle=True).sensors, step(1))
    draft, remark = _choose(survey, mounts, recording, [step(2), step(3)])
    if isinstance(survey, TableSurvey):
        survey.warn_of_left_out(draft.selection)
    elif all(sensor.on_board for sensor in draft.selection.sensors):
        unused = (stream.topic for stream in draft.selection.left_out if stream.filled("x"))
        if places := listing(unused):
            recording.warnings.append(
                f"{recording.name}: no sensor of the draft tells the robot's place; its comments "
                f"say why {places} is left out, so add that by hand if it is a sensor"
            )
    return draft.text(remark)


def _choose(
    survey: BagSurvey | TableSurvey, mounts: Mounts, recording: Recording, trials: list[Progress]
) -> tuple[ModelText, str]:
    """The draft with the better motion model, and a remark on why. `trials` show each one's progress."""
    suggested = SensorSelection(survey.streams)
    if not suggested.sensors:
        found = listing(left_out(survey, suggested)) or "no topics"
        raise LogError(f"{recording.name}: has no topic to draft a sensor from; it has {found}")
    draft = ModelText(survey, suggested, mounts)
    other = SensorSelection(survey.streams, unicycle=not suggested.unicycle)
    on_board = (sensor.on_board for selection in (suggested, other) for sensor in selection.sensors)
    # A trial needs both an on-board sensor, in which the models differ, and a position to predict.
    if not any(on_board) or all(sensor.on_board for sensor in suggested.sensors):
        return draft, ""
    if not draft.locates:
        return draft, "The motion model follows from the sensors, as a trial needs the anchors."
    drafts, errors = [draft, ModelText(survey, other, mounts)], []
    for candidate, progress in zip(drafts, trials, strict=True):
        streams = [sensor.stream for sensor in candidate.selection.sensors]
        read = survey.recording_of(streams) if isinstance(survey, TableSurvey) else recording
        errors.append(motion_trial.held_out_error(candidate.text(), read, progress))
    best, remark = motion_trial.better(drafts, errors)
    if draft.unicycle and not best.unicycle:
        recording.warnings.append(
            f"{recording.name}: the positions are predicted better without the speed and the turn "
            "rate; check their signs, units and clocks"
        )
    return best, remark
