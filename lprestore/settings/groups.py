"""The subjects by which `--help` sorts a command's flags."""

from enum import StrEnum


class Group(StrEnum):
    """Each with its heading, in the order shown."""

    EVERYDAY = "Everyday options"
    BLUR = "The blur"
    OPTICS = "The optics"
    INPUT = "The input"
    SAMPLING = "The measurements"
    BARE = "Measurements from another program"
    NOISE = "Noise and units"
    MODEL = "The model"
    SOLVER = "The solver"
    OUTPUT = "Outputs and scores"
    LARGE = "Large jobs"
    GENERAL = "General"
