"""The one setting that setup.cfg cannot express: packages that are found, and two folders of data from outside them."""

from setuptools import find_packages, setup

BUNDLED = {"hpcfiber.bundled.jobs": "jobs", "hpcfiber.bundled.slurm": "slurm"}

setup(
    packages=[*find_packages(include=["hpcfiber", "hpcfiber.*"]), *BUNDLED],
    package_dir={"hpcfiber": "hpcfiber", **BUNDLED},
)
