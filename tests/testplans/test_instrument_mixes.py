"""One part measures the same on every model. benchmarks/instrument_mixes.py runs all twenty mixes."""

import pytest

from tests.inline import run_inline

EVERY_MODEL = [
    {"supply": "dp832", "dmm": "34461a", "turntable": "leadshine"},
    {"supply": "e36312a", "dmm": "dmm6500", "turntable": "oriental-az"},
    {"supply": "spd3303x", "dmm": "34461a", "turntable": "oriental-az"},
    {"supply": "ka3005p", "dmm": "dmm6500", "turntable": "leadshine"},
    {"supply": "rd6006", "dmm": "34461a", "turntable": "leadshine"},
]


@pytest.mark.parametrize(
    ("plan", "params", "measurement", "within"),
    [("motor-model", {"points": 4}, "alpha", 0.01), ("paintpot-wheel", {}, "resistance", 0.02)],
)
def test_one_part_measures_the_same_on_every_model(plan, params, measurement, within):
    runs = [run_inline(plan, "MIX-1", defect="none", params=params, instruments=mix) for mix in EVERY_MODEL]
    assert [(run.outcome, run.reason) for run in runs] == [("pass", None)] * len(runs)
    values = [run.values[measurement] for run in runs]
    assert max(values) / min(values) - 1 < within
    assert values == pytest.approx([runs[0].truth[measurement]] * len(runs), rel=within)
