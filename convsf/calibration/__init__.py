"""Code calibration studies and their optimiser."""

from convsf.calibration.inputs.alternative import Alternative
from convsf.calibration.inputs.formula_mode import FormulaMode
from convsf.calibration.inputs.modes_and_loads import FailureMode, Fractile, LoadPair, VariableLoad
from convsf.calibration.reading import example_study, parse_study, read_study
from convsf.calibration.results.calibration import Calibration
from convsf.calibration.results.comparison import AlternativeComparison
from convsf.calibration.results.evaluation import Evaluation
from convsf.calibration.results.sensitivity import StudySensitivity
from convsf.calibration.study import Study

__all__ = [
    "Alternative",
    "AlternativeComparison",
    "Calibration",
    "Evaluation",
    "FailureMode",
    "FormulaMode",
    "Fractile",
    "LoadPair",
    "Study",
    "StudySensitivity",
    "VariableLoad",
    "example_study",
    "parse_study",
    "read_study",
]
