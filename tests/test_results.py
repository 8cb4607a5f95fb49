"""Every kind of result is exported, and can do what all results can."""

import copy
import csv
import io
import json
import pickle
import warnings

import pytest
from released import cases

import convsf as cs
from convsf.document import Result

# The recorded calls make the results that were released; these make the others.
NEWER = [
    "cs.load_ratio_curves(material_cov=0.1, points=3)",
    "cs.factor_table('cases.csv')",
    "cs.solve_table('annex-a', {'depth': [200, 300]})",
    "cs.ComparedReliability(situation.reliability(1.2))",
    "cs.published_models('glulam')",
    "cs.buckling_table(1.0, curve='b')",
    "cs.example_limit_state('system').analyse(rtol=1e-3)",
    "cs.snow_removal(target=target, deterioration=0.1, rtol=1e-4, **roof).remaining_life",
    "cs.required_value('R - S', {'R': 'lognormal:mean=9,cov=0.2', 'S': 'gumbel:mean=2,cov=0.2'}, "
    "'q', cs.Target(beta=5, years=3), given='R > q', years=3, yearly=['S'], rtol=1e-3)",
    "cs.read_study('study.toml').evaluate()",
    "cs.parse_study(STUDY + '[alternatives.a]\\nrule = \"8.13\"').compare()",
    "cs.read_study('study.toml').sensitivity()",
    "cs.fit_file('daily.csv', 'depth').record",
]
EXPORTED = {
    kind
    for kind in (getattr(cs, name) for name in cs.__all__)
    if isinstance(kind, type) and issubclass(kind, Result)
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, names = tmp_path_factory.mktemp("results"), {"STUDY": cases.STUDY}
    cases.write_files(folder)
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # fits repeat their warnings this way
        patch.chdir(folder)
        exec(cases.SETUP, names)
        made = [eval(call, names) for call in [*cases.CALLS.values(), *NEWER]]
    return {type(each): each for each in made if isinstance(each, Result)}


def test_the_results_that_are_made_are_those_that_are_exported(results):
    assert set(results) == EXPORTED


@pytest.mark.parametrize("kind", sorted(EXPORTED, key=str), ids=lambda kind: kind.__name__)
def test_a_result_is_shown_in_every_form(results, kind):
    result = results[kind]
    document, text, page = result.document(), str(result), result._repr_html_()
    assert list(document.warnings) == list(result.warnings)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["warnings"] == [
        *result.warnings
    ]
    assert text.startswith(document.conclusion[0].splitlines()[0])
    assert len(list(csv.reader(io.StringIO(result.to_csv())))) > 1
    # Variables are shown in words, and nothing as Python shows an object.
    for code in ("from_parameters(", " at 0x", "np.float64", "array("):
        assert code not in text + page
    assert str(copy.deepcopy(result)) == text
    if kind is not cs.ModelList:  # it holds the functions that make the models
        assert str(pickle.loads(pickle.dumps(result))) == text
