"""The warning for anchors that cannot tell a position from its mirror image."""

import pytest

from sensor_scheduler.cli.main import main
from sensor_scheduler.model.symmetry import mirror_warnings
from support import model_of

SPACE, PLANE = "constant_velocity, axes: [x, y, z]", "constant_velocity"
LEVEL = [[0, 0, 2], [4, 0, 2], [4, 4, 2.02], [0, 4, 2]]
SLOPING = [[0, 0, 0], [4, 0, 4], [4, 4, 4], [0, 4, 0]]
LINE = [[0, 0], [2, 2], [5, 5]]


def text(motion, anchors, other=""):
    sensors = "".join(f"  a{i}: {{range_to: {a}, R: 0.01}}\n" for i, a in enumerate(anchors))
    if other:
        sensors += f"  other: {{measures: [{other}], R: 1}}\n"
    return f"tick: 0.1\nmodel: {{motion: {motion}}}\nsensors:\n{sensors}"


@pytest.mark.parametrize(
    ("motion", "anchors", "other", "shape"),
    [
        (SPACE, LEVEL, "", "in one plane"),
        (SPACE, SLOPING, "", "in one plane"),
        (SPACE, LEVEL, "x, y", "in one plane"),
        (SPACE, LEVEL, "z", None),
        (SPACE, LEVEL, "vz", None),
        (SPACE, [*LEVEL, [2, 2, 0]], "", None),
        (PLANE, LEVEL, "", None),
        (PLANE, LINE, "", "on one line"),
        (PLANE, LINE[:2], "", "on one line"),
        (PLANE, LINE, "x, y", None),
        ("unicycle", LINE, "vx", "on one line"),
        ("unicycle", LINE, "vx, wz", None),
        ("random_walk, axes: [x]", [[1], [3]], "", None),
    ],
)
def test_mirror_image_is_pointed_out_unless_something_rules_it_out(motion, anchors, other, shape):
    found = list(mirror_warnings(model_of(text(motion, anchors, other))))
    assert [f" lie {shape}," in warning for warning in found] == ([True] if shape else [])


def test_check_and_replay_warn_of_the_mirror_image(tmp_path, capsys):
    (model := tmp_path / "model.yaml").write_text(text(SPACE, LEVEL))
    (log := tmp_path / "log.csv").write_text("t,a0,a1,a2,a3\n0,2,4.5,6,4.5\n0.1,2,4.5,6,4.5\n")
    for command in (["check", model], ["replay", model, log]):
        main([str(word) for word in command])
        assert "mirror image" in "".join(capsys.readouterr())
