import math

import pytest

from convsf.errors import InputError
from convsf.library.typed import parse_distribution


@pytest.mark.parametrize(
    ("text", "mean", "std"),
    [
        ("lognormal:mean=300,cov=0.2", 300, 60),
        (" Normal: MEAN = −2, std = 1e+1 ", -2, 10),
        ("146.14", 146.14, 0),
        ("uniform:lower=0,upper=12", 6, math.sqrt(12)),
        ("normal:mean=1,std=3 + normal:mean=1,std=4", 2, 5),
        ("normal:mean=1,std=3+normal:mean=1,std=4", 2, 5),
        ("1 + 2*normal:mean=5,std=1", 11, 2),
        ("2 * (1 + normal:mean=5,std=1)", 12, 2),
        ("normal:mean=8,std=2 / 4 - 1 - 1", 0, 0.5),
        ("normal:mean=2,std=1*normal:mean=3,std=2", 6, math.sqrt(5 * 13 - 36)),
        ("-2e1 * uniform:lower=0,upper=1 ^ 2", -20 / 3, 20 * math.sqrt(4 / 45)),
        ("max(uniform:lower=0,upper=1, uniform:lower=0,upper=1)", 2 / 3, math.sqrt(1 / 18)),
        ("gumbel:loc=0,scale=1,maximum=50", 0.5772156649015 + math.log(50), math.pi / 6**0.5),
    ],
)
def test_what_is_typed_has_the_moments_of_the_closed_form(text, mean, std):
    variable = parse_distribution("load", text)
    assert (variable.mean, variable.std) == pytest.approx((mean, std), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "expected a distribution"),
        ("lognorml:mean=1,cov=0.2", "did you mean 'lognormal'"),
        ("normal(1, 0.1)", "a colon"),
        ("normal:1,0.1", "name=number"),
        ("normal:mean=1", "it takes mean, cov"),
        ("normal:mean=1,cov=nan", "a number for cov"),
        ("normal:mean=1,cov=0,2", "with a point"),
        ("normal:mean=1,cov=20%", "per cent"),
        ("normal:mean=1,cov=20", "give 0.2"),
        ("normal:mean=1,cov=0.1,cov=0.2", "twice"),
        ("normal:mean=300,std=0.1*300", "must be one number"),
        ("normal:mean=1,cov=1/10", "must be one number"),
        ("normal:mean=1,cov=0.1 2", "expected"),
        ("(1 + 2", "')' should follow"),
        ("1/0", "divides by 0"),
        ("1e999", "finite"),
        ("(" * 2000 + "1" + ")" * 2000, "brackets"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_named_with_its_argument(text, said):
    with pytest.raises(InputError, match=r"^`load_model` ") as refusal:
        parse_distribution("load_model", text)
    assert said in str(refusal.value)
