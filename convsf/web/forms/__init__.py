"""The forms of the page, in the order of the jobs that they do."""

from convsf.calculations.declaration import Calculation
from convsf.web.controls import Values
from convsf.web.forms import calibration, codes, direct, existing, fits, limit_state
from convsf.web.writing import restated

FORMS = {
    form.name: form
    for form in (
        *direct.FORMS,
        *existing.FORMS,
        *fits.FORMS,
        limit_state.FORM,
        calibration.FORM,
        codes.PUBLISHED,
        *codes.FORMS,
    )
}


def values_of(inputs: Calculation) -> tuple[str, Values]:
    """Return the name of a calculation's form, and the values that give it these inputs.

    They are plain data, and hold the contents of the files.
    """
    form = next(each for each in FORMS.values() if each.calculation is type(inputs))
    return form.name, restated(form.controls, form.restate(inputs.with_contents().as_options()))
