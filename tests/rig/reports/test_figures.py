import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.files.studies.lives import Lives
from rig.history.life import life_report
from rig.history.readings import Readings
from rig.history.spc import spc_report
from rig.reports.charts import control_charts, histogram, weibull_plot
from rig.reports.thinning import thin_line, thin_points

SIZE = 20_000
X = np.linspace(0, 1, SIZE)
places = st.lists(st.integers(0, 19), min_size=1, max_size=6, unique=True)


@pytest.mark.parametrize("thin", [thin_line, thin_points])
@given(places, st.integers(0, 900), st.sampled_from([-0.3, 0.3, 50.0]))
def test_thinning_keeps_every_lone_spike(thin, stretches, offset, height):
    y = np.sin(6 * X) + np.random.default_rng(offset).normal(0, 0.005, SIZE)
    spikes = [1000 * stretch + offset for stretch in stretches]
    y[spikes] += height
    kept = thin(X, y, 1000)
    assert len(kept) <= 1000 and set(spikes) <= set(kept.tolist())


def test_a_thinned_path_keeps_its_breaks_and_its_sideways_spikes():
    x, y = np.cos(20 * X), np.sin(20 * X)
    x[777], y[5000] = 4.0, np.nan
    kept = thin_line(x, y, 500)
    assert len(kept) <= 500 and {0, 777, 5000, SIZE - 1} <= set(kept.tolist())


@pytest.mark.parametrize("values", [[5.0], [5.0] * 9, [4, 5, 6, 5, 4.5, 5.5, 5.2, 4.8, 7.5, 4e6]])
def test_a_histogram_counts_every_value_and_shows_its_limits(values):
    drawn = histogram(Readings("r", "ohm", np.array(values, float), {}, 3.0, 7.0))
    counts = {bars["name"]: sum(bars["y"]) for bars in drawn.data}
    assert sum(counts.values()) == len(values) and counts.get("outside", 0) == sum(v > 7 for v in values)
    left, right = drawn.layout["xaxis"]["range"]
    assert [shape["x0"] for shape in drawn.layout["shapes"]] == [3, 7] and -10 < left < 3 and 7 < right < 30


def test_control_limits_span_the_chart_and_step_where_a_subgroup_is_smaller():
    data = Readings("r", "ohm", np.array([4.0, 6.0] * 15), {})
    high = control_charts(spc_report(data))[0].data[1]
    assert high["x"] == [1, 30] and high["y"] == pytest.approx([5 + 2.66 * 2] * 2, abs=0.01)
    high = control_charts(spc_report(data, size=4))[0].data[1]
    assert (high["y"][-1] - 5) / (high["y"][-2] - 5) == pytest.approx(np.sqrt(4 / 2), rel=1e-3)


def test_weibull_quantiles_lie_on_a_line_with_the_shape_as_its_slope():
    lives = 1000 * (-np.log1p(-(np.arange(200) + 0.5) / 200)) ** (1 / 2.5)
    report = life_report(Lives(lives, np.ones(200, bool), np.ones(200), "cycles", ()))
    for trace in weibull_plot(report).data[:2]:
        assert np.polyfit(np.log(trace["x"]), trace["y"], 1)[0] == pytest.approx(2.5, rel=0.02)
