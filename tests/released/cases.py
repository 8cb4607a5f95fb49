"""The calls and command lines whose released answers are on record, and the files that they read.

All data here are made up.
"""

import datetime
import math
from pathlib import Path

SITUATION = "--material-cov 0.15 --load-ratio 0.5"
PAIR = "--load gumbel:mean=150,cov=0.2 --resistance lognormal:mean=400,cov=0.1"
TESTED = "--resistance lognormal:mean=300,cov=0.2 --permanent normal:mean=100,cov=0.1"
PROOF = "proof-load --variable gumbel:mean=60,cov=0.25 --beta 3.8"
ROOF = "--resistance lognormal:mean=3.2,cov=0.15 --permanent normal:mean=0.8,cov=0.1"
SNOW = f"snow --snow gumbel:mean=0.9,cov=0.45 {ROOF}"
MODEL = "annex-d tests.csv --measured measured --predicted predicted --covs 0.07,0.03"
ACTION = "design-value --action gumbel:mean=1,cov=0.2"

# Name: the command line. Each is run with --json, and those marked so with --csv as well.
COMMANDS = {
    "factor": f"factor {SITUATION}",
    "factor-options": f"factor {SITUATION} --rule 8.13 --dependent --load-years 50 --pf 1e-4",
    "factor-models": "factor --material weibull:value=1,fractile=0.05,cov=0.2 --load-ratio 0.3 "
    "--load-model lognormal:mean=1,cov=0.1 --annual-beta 4.2 --target-years 10",
    "factor-variable": f"factor {SITUATION} --solve variable --gamma-m 1.1",
    "factor-permanent": f"factor {SITUATION} --solve permanent --gamma-m 1.1",
    "factor-equation": f"factor {SITUATION} --equation 9",
    "factor-pair": f"factor {PAIR} --beta 3.8",
    "factor-table": "factor --table cases.csv --csv",
    "factor-table-bad-row": "factor --table bad_cases.csv --csv",
    "factor-bad-input": "factor --material-cov -1 --load-ratio 0.5",
    "factor-unknown-option": "factor --no-such-option",
    "factor-no-solution": "factor --load 1 --resistance normal:mean=1,cov=0.5 --beta 3.8",
    "beta": f"beta {SITUATION} --gamma-m 1.15",
    "beta-missed-target": f"beta {SITUATION} --gamma-m 0.9 --beta 3.8",
    "beta-compare": f"beta {SITUATION} --gamma-m 1.15 --compare --sensitivities",
    "beta-pair": f"beta {PAIR} --compare --sensitivities --seed 3",
    "beta-impossible": "beta --load uniform:lower=0,upper=1 --resistance 2",
    "check": f"check {SITUATION} --csv",
    "check-digits": "check --material-cov 0.1 --load-ratio 1 --digits 12",
    "curve": "curve --points 3 --csv",
    "curve-beta": "curve --material-cov 0.1,0.2 --gamma-m 1.0,1.3 --load-ratio 0.2,0.8 --csv",
    "curve-material": "curve --material lognormal:value=1,fractile=0.05,cov=0.2 --points 2",
    "proof-load": f"{PROOF} {TESTED} --csv",
    "proof-load-reserve": f"{PROOF} --csv",
    "proof-load-survived": f"{PROOF} {TESTED} --load 110",
    "proof-load-annual": "proof-load --annual-variable gumbel:mean=30,cov=0.3 --beta 3.3",
    "proof-load-not-needed": f"{PROOF} --resistance lognormal:mean=400,cov=0.1",
    "snow": f"{SNOW} --beta 3.8 --csv",
    "snow-threshold": f"{SNOW} --beta 3.8 --threshold 1.2",
    "snow-missed": f"{SNOW} --missed 0.01 --overshoot 0.15 --beta 3.0 --target-years 15",
    "snow-unreachable": f"{SNOW} --missed 0.5 --beta 4.5",
    "snow-characteristic": f"snow --characteristic 2 --snow-cov 0.45 {ROOF} --beta 3.8",
    "snow-data": f"snow --data winters.csv --column water_mm --unit mm {ROOF} --beta 3.8",
    "service-life": f"service-life {SITUATION} --years 10,100 --csv",
    "service-life-both": f"service-life {SITUATION} --years 10,100 --basis both --csv",
    "service-life-variable": f"service-life {SITUATION} --years 10 --factor variable --gamma-m 1.1",
    "fit": "fit winters.csv --column water_mm --return-period 10,100 --csv",
    "fit-gev": "fit winters.csv --column water_mm --family gev",
    "fit-moments": "fit winters.csv --column water_mm --method moments --unit mm",
    "fit-daily": "fit daily.csv --column depth --unit cm --density 250",
    "fit-strengths": "fit cores.csv --column strength --family lognormal --csv",
    "fit-no-file": "fit absent.csv",
    "calibrate": "calibrate study.toml --csv",
    "calibrate-evaluate": "calibrate study.toml --evaluate --csv",
    "calibrate-options": "calibrate study.toml --rule 8.13 --objective factor --min-beta 3.7",
    "design-value": f"{ACTION} --years 50 --load-model frame-moment --csv",
    "design-value-both": f"{ACTION} --resistance lognormal:mean=1,cov=0.1 "
    "--reliability-class RC3 --std-ratio 2 --csv",
    "design-value-presets": "design-value --presets --csv",
    "annex-a": "annex-a --material shear --depth 300 --csv",
    "annex-a-steel": "annex-a --material steel --strength-cov 0.05 --depth 250 "
    "--model-cov 0.05 --model-bias 1.05 --gamma-m 1.15",
    "annex-a-product": "annex-a --variable normal:mean=1.2,cov=0.1 "
    "--variable lognormal:mean=1.1,cov=0.1 --exponents 1/3,1 --csv",
    "annex-d-model": f"{MODEL} --mean-resistance 410 --nominal 355 --csv",
    "annex-d-property": "annex-d cores.csv --measured strength --csv",
    "annex-d-known-cov": "annex-d cores.csv --column strength --distribution normal --cov 0.12",
    "buckling": "buckling --slenderness 0.5,1 --curve b --csv",
    "buckling-proposed": "buckling --live-to-dead 1 --section-class 3 --towards-class-4 0.4",
    "buckling-loads": "buckling --slenderness 1 --curve c --permanent 100 --variable 80,30 --csv",
    # Since d63d8fd.
    "factor-published": "factor --material glulam:characteristic=1 --load-ratio 0.5 "
    "--target en1990_cc2",
    "limit-state": "limit-state tie.toml --compare --sensitivities --seed 1",
    "limit-state-solve": "limit-state tie.toml --solve area --beta 4.3",
    "limit-state-system": "limit-state system.toml",
    "models": "models glulam --csv",
    "models-targets": "models en1990_cc2 --kind target --csv",
    "calibrate-formulas": "calibrate formulas.toml --csv",
    "calibrate-alternative": "calibrate formulas.toml --alternative lower --csv",
    "calibrate-sensitivity": "calibrate formulas.toml --sensitivity --csv",
    "proof-load-deterioration": f"{PROOF} {TESTED} --deterioration 0.1 --load-unit kN --rtol 1e-4",
    "proof-load-tests": f"{PROOF} --tests cores.csv --capacity 7.5 --permanent 100 "
    "--prior ready_mixed_c25 --rtol 1e-4",
    "proof-load-data": "proof-load --data winters.csv --column water_mm --resistance "
    "lognormal:mean=400,cov=0.2 --survived-years 10 --beta 3.8 --rtol 1e-4",
    "snow-by-year": f"{SNOW} --threshold 1.2 --deterioration 0.1 --beta 3 --target-years 3 "
    "--by-year --rtol 1e-4 --csv",
    "fit-prior": "fit cores.csv --family lognormal --prior ready_mixed_c25",
}
EXAMPLES = ("small", "eurocode", "direct", "eurocode-rules", "column", "uplift", "beam")
# The page's requests are the saved inputs in this folder. Only these are also drawn and printed.
SAVED = Path(__file__).parents[1] / "web" / "version_1"
FORMS = ("factor", "snow", "proof-load", "fit", "annex-d", "limit-state", "calibration")
DRAWN = ("annex-d",)

SETUP = """
import numpy as np
import convsf as cs

G, Q, R = cs.Normal(100, cov=0.1), cs.Gumbel(60, cov=0.25), cs.Lognormal(300, cov=0.2)
variables = {"R": R, "Q": Q}
margin = lambda R, Q: R - Q
target = cs.Target(beta=3.8)
situation = cs.DesignSituation(material_cov=0.15, load_ratio=0.5)
roof = dict(snow=cs.Gumbel(0.9, cov=0.45), resistance=cs.Lognormal(2.4, cov=0.15))
measured, predicted = [212, 251, 305, 338, 431, 447, 540], [190, 240, 262, 320, 365, 420, 470]
"""

# Name: a Python expression, after SETUP. Every type of result that was released is among them.
CALLS = {
    "Target": "target.over(10)",
    "Gumbel": "Q",
    "Weibull": "cs.Weibull(3, cov=0.2)",
    "Lognormal": "R",
    "GEV": "cs.GEV(loc=1, scale=0.2, shape=0.1)",
    "Uniform": "cs.Uniform(1, 2)",
    "Constant": "cs.Constant(2)",
    "Distribution": "G + Q",
    "failure_probability": "cs.failure_probability(G + Q, R)",
    "required_factor": "cs.required_factor(Q, R, target)",
    "DesignSituation": "situation",
    "material_factor": "situation.material_factor()",
    "material_factor-sweep": "cs.DesignSituation(material_cov=0.1, load_ratio=np.array([0, 1.0]))"
    ".material_factor()",
    "load_factor": "situation.load_factor('variable', 1.1)",
    "reliability": "situation.reliability(1.15)",
    "cross_check": "situation.cross_check()",
    "fosm": "cs.fosm(margin, variables)",
    "form": "cs.form(function=margin, variables=variables)",
    "sorm": "cs.sorm(margin, variables)",
    "importance_sampling": "cs.importance_sampling(margin, variables, samples=2000)",
    "compare_methods": "cs.compare_methods(load=G + Q, resistance=R, samples=2000)",
    "sensitivities": "cs.sensitivities(G + Q, R)",
    "MODEL_UNCERTAINTIES": "dict(cs.MODEL_UNCERTAINTIES)",
    "partial_factors": "cs.partial_factors(action=Q, resistance=R, "
    "load_model=cs.model_uncertainty('frame-moment'))",
    "sensitivity_factors": "cs.sensitivity_factors(1, 2)",
    "reliability_class": "cs.reliability_class('RC3')",
    "plain-factors": "(cs.action_factor(Q), cs.resistance_factor(R), cs.fractile_factor(5))",
    "annex_a": "cs.annex_a('shear', depth=300)",
    "annex_a-reliability": "cs.annex_a('shear', depth=300).reliability(1.15)",
    "annex_d_model": "cs.annex_d_model(measured, predicted, covs=[0.07], nominal=0.9)",
    "annex_d_property": "cs.annex_d_property([34.2, 38.9, 31.5, 36.0, 40.3, 35.1])",
    "proposed_steel_factors": "cs.proposed_steel_factors(1.0)",
    "fit": "cs.fit(measured, 'lognormal')",
    "fit_file": "cs.fit_file('daily.csv', 'depth', unit='cm', density=250, year_start=8)",
    "read_table": "cs.read_table('winters.csv')",
    "read_table-numbers": "cs.read_table('winters.csv').numbers('water_mm')",
    "annual_maxima": "cs.annual_maxima(np.arange('2000-08', '2004-01', dtype='datetime64[D]'), "
    "np.arange(1248.0))",
    "proof_load": "cs.proof_load(variable=Q, resistance=R, permanent=G, target=target)",
    "proof_load-curve": "cs.proof_load(variable=Q, target=target).curve([100, 150])",
    "proof_load_reliability": "cs.proof_load_reliability(110, variable=Q, resistance=R)",
    "snow_removal": "cs.snow_removal(target=target, **roof)",
    "snow_removal_reliability": "cs.snow_removal_reliability(1.2, **roof)",
    "service_life": "cs.service_life(situation, [10, 100])",
    "combination_factor": "cs.combination_factor(Q, Q.independent_copy(), intervals=5, "
    "renewals=2, characteristic=(100, 100), material=cs.Lognormal.from_fractile(1, 0.05, cov=0.1),"
    " gamma_m=1.1)",
    "read_study": "cs.read_study('study.toml')",
    "calibrate": "cs.read_study('study.toml').calibrate()",
    "calibrate-columns": "cs.read_study('study.toml').evaluate().columns()",
    # Since d63d8fd.
    "max_of": "(cs.max_of(G, Q).mean, cs.min_of(G, Q).mean)",
    "parse_distribution": "cs.parse_distribution('load', 'gumbel:mean=1,cov=0.2')",
    "published_models": "cs.published_models('glulam')",
    "published_variable": "cs.published_variable('glulam', characteristic=120)",
    "published_target": "cs.published_target('en1990_cc2')",
    "reliability-formula": "cs.reliability('R - Q', variables, target=target)",
    "reliability-function": "cs.reliability(margin, variables, {('R', 'Q'): 0.3})",
    "reliability-given": "cs.reliability('R - Q', variables, given='R - 150')",
    "required_value": "cs.required_value('k * R - Q', variables | {'k': 1}, 'k', target)",
    "factor_table": "cs.factor_table('cases.csv')",
    "load_ratio_curves": "cs.load_ratio_curves(material_cov=[0.1], points=2)",
    "annex_d_file": "cs.annex_d_file('cores.csv', 'strength')",
    "buckling_table": "cs.buckling_table([0.5, 1], curve='b')",
    "fit_snow": "cs.fit_snow('winters.csv', 'water_mm', unit='mm')",
    "read_limit_state": "cs.read_limit_state('tie.toml')",
    "limit_state-analyse": "cs.read_limit_state('tie.toml').analyse(solve='area')",
    "formula-study": "cs.read_study('formulas.toml')",
    "study-compare": "cs.read_study('formulas.toml').compare()",
    "study-sensitivity": "cs.read_study('formulas.toml').sensitivity()",
    "remaining_life": "cs.snow_removal_reliability(1.2, years=3, deterioration=0.1, rtol=1e-4, "
    "**roof).remaining_life",
}

STUDY = """
version = 1
title = "On record"
target = { beta = 3.8, years = 50 }
calibration.free = { gamma_q = [1.0, 2.5], gamma_m.timber = [1.0, 2.0] }
code = { rule = "8.12", gamma_g = 1.35, gamma_q = 1.5 }
model.ratio_basis = "characteristic"

[loads.snow]
maximum = { distribution = "gumbel", mean = 0.9, cov = 0.35 }
years = 1
qk = { fractile = 0.98 }
psi0 = 0.5

[modes.timber]
gamma_m = 1.3
resistance = { distribution = "lognormal", mean = 34, cov = 0.2 }
rk = { fractile = 0.05 }
self_weight = { distribution = "normal", mean = 1.0, cov = 0.1 }
load_ratios = [0.3, 0.5, 0.8]
"""
FORMULA_STUDY = """
version = 1
target = { name = "en1990_cc2" }
code = { gamma_g = 1.35, gamma_q = 1.5 }
calibration.free = { gamma_q = [1.0, 3.0] }
loads.floor = { maximum = "normal:mean=0.6,cov=0.3", years = 50, qk = 1.0 }
alternatives.lower = { beta = 3.3 }

[modes.tie]
loads = ["floor"]
margin = "z * f - (1 - a) * G - a * Q"
design = "z * 330 / gamma_m = Ed"
combinations = ["gamma_g * (1 - a) + gamma_q * a * qk"]
gamma_m = 1.1
grids.a = { from = 0.3, to = 0.7, count = 2 }
variables = { f = "normal:mean=400,cov=0.1", G = "normal:mean=1,cov=0.1" }
"""
TIE = """
version = 1
target = { beta = 3.8, years = 50 }
modes.tension = "area * f - N"

[variables]
area = { value = 1.2, unit = "m2" }
f = { distribution = "lognormal", mean = 300, cov = 0.1 }
N = { distribution = "gumbel", mean = 150, cov = 0.2 }
"""
SYSTEM = """
version = 1
system = "series"
variables = { M = "normal:mean=30,std=3", V = "normal:mean=33,std=4", Q = "normal:mean=15,std=3" }
modes = { bending = "M - Q", shear = "V - Q" }
"""
WINTERS = (43, 60, 120, 92, 44, 78, 101, 66, 55, 148, 83, 71, 97, 38, 112, 69, 88, 59, 131, 75)


def _daily_depths():
    for number in range(3653):
        day = datetime.date(2000, 8, 1) + datetime.timedelta(number)
        season = max(0.0, -math.cos(2 * math.pi * number / 365.25) - 0.4) / 0.6
        yield f"{day},{round(WINTERS[int(number / 365.25)] * season / 2)}"


def write_files(folder: Path) -> None:
    tests = "212,190 251,240 305,262 338,320 431,365 447,420 540,470"
    files = {
        "cases.csv": ["name,material_cov,load_ratio,rule", "a,0.1,0.7,8.12", "b,0.2,0.6,8.13"],
        "bad_cases.csv": ["material_cov,load_ratio,beta", "0.1,0.7,3.8", "0.2,7,3.3"],
        "winters.csv": ["winter,water_mm", *(f"{1994 + i},{x}" for i, x in enumerate(WINTERS))],
        "daily.csv": ["date,depth", *_daily_depths()],
        "cores.csv": ["strength", "34.2", "38.9", "29.5", "36.0", "42.3", "33.1"],
        "tests.csv": ["measured,predicted", *tests.split()],
        "study.toml": [STUDY],
        "formulas.toml": [FORMULA_STUDY],
        "tie.toml": [TIE],
        "system.toml": [SYSTEM],
    }
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
