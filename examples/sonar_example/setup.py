from glob import glob

from setuptools import setup

NAME = "sonar_example"

setup(
    name=NAME,
    version="0.1.0",
    description="A policy, a sensor model and a triggered driver for sensor_scheduler",
    license="MIT",
    packages=[NAME],
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.yaml")),
    ],
    zip_safe=False,
    entry_points={
        "console_scripts": ["sonar = sonar_example.driver:main"],
        "sensor_scheduler.policies": ["when_unsure = sonar_example.policy:WhenUnsure"],
        "sensor_scheduler.sensor_models": [
            "wall_distance = sonar_example.sensor_model:WallDistance"
        ],
    },
)
