"""Checks for the two most common faults of an input topic: missing stamps, and silence."""

from __future__ import annotations

from sensor_scheduler.model.source import Source
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode


def arrival_stamp(node: ModelNode, name: str, stamp: int | None, now: int) -> int:
    """Return a message's stamp, or `now` if it has none or leaves it at zero.

    A zero stamp is warned of once for the sensor `name`.
    """
    if stamp == 0:
        node.warnings.set(
            (name, "zero"), f"{name}: readings are stamped zero; using their arrival time"
        )
    return stamp or now


def explain_silence(
    node: ModelNode, topic: str, source: Source, otherwise: str | None = None
) -> str:
    """Say why nothing arrives on a topic: it has no publisher, another type or a weaker QoS.

    If its publishers are in order, return `otherwise`, which by default says that they are silent.
    """
    publishers = node.get_publishers_info_by_topic(topic)
    if not publishers:
        return f"nobody publishes {topic}"
    matching = [info for info in publishers if info.topic_type == source.type]
    if not matching:
        return f"{topic} carries {publishers[0].topic_type}, but the model's type is {source.type}"
    if source.reliable and not any(qos.is_reliable(info.qos_profile) for info in matching):
        return f"{topic} is published best-effort, which reliable: true in the model refuses"
    return f"{topic} has a publisher, but is silent" if otherwise is None else otherwise
