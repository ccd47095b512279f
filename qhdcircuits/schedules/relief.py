"""The earlier name of `survey_of`, for the modules that still import it."""

from qhdcircuits.schedules.survey import survey_of as relief_of

__all__ = ["relief_of"]
