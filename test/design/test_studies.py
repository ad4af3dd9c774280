import json
import re

import numpy as np
import pytest

from pkm_bringup.cli.main import main
from pkm_design import Report
from pkm_kinematics import load

from support.browser import needs_chromium, page_at


@pytest.fixture
def figures(monkeypatch):
    """The panels of each figure that reports draw, by its caption."""
    drawn, add = {}, Report._figure

    def record(report, figure, caption):
        add(report, figure, caption)
        drawn[caption] = figure.axes

    monkeypatch.setattr(Report, "_figure", record)
    return lambda words: [panel for text in drawn if words in text for panel in drawn[text]]


def scales(panels):
    return len({panel.get_ylim() for panel in panels})


def colour_scales(panels):
    maps = [panel for panel in panels if panel.get_label() != "<colorbar>"]
    return len({panel.collections[0].get_clim() for panel in maps})


@pytest.fixture
def study(tmp_path):
    def run(name):
        assert main(["study", name, "--out", str(tmp_path)]) == 0
        page = (tmp_path / "index.html").read_text()
        assert page.count("<figure>") == len(re.findall(r"<figcaption>.{20}", page)) > 0
        assert "printed" in page
        assert not re.search(r'(src|href)="(?!data:)|>nan<', page)
        return json.loads((tmp_path / "data.json").read_text())["values"]

    return run


def test_corbel(study):
    values = study("corbel")
    stated, lighter = values["table_vi_difference_percent"].values()
    assert 9 <= stated[0] < stated[1] < 37
    assert -7 < lighter[0] < lighter[1] < 7
    best = values["within the paper's ranges"]
    assert best["peak torque, lumped model (N m)"] < 122
    assert best["in MuJoCo: peak acceleration (m/s²)"] == pytest.approx(981, rel=0.01)
    assert best["in MuJoCo: peak error (mm)"] < 0.1


def test_corves(study, figures):
    gains = [gain for label, gain in study("corves").items() if "centre line" in label]
    assert gains[:6] == pytest.approx([41.42, 41.42, 0, 50, 33.33, 100], abs=0.005)
    assert scales(figures("Fig. 3")) == colour_scales(figures("Fig. 2") + figures("Six arms")) == 1


def test_krut(study, figures):
    values = study("krut")
    assert values["best_condition"] < 6.9
    assert values["least_internal_margin"] > 0.05
    assert colour_scales(figures("J_int")) == 1
    robot, box = load("i4r"), np.random.default_rng(0).uniform(-1, 1, (200_000, 4))
    poses = box[np.hypot(*box.T[:2]) <= 1] * (0.5, 0.5, 0.1, np.pi) + (0, 0, -0.53, 0)
    lost = 100 * (1 - robot.inverse_kinematics(poses, return_valid=True)[1].mean())
    assert values["z₀ = -0.53 m: share out of reach (%)"] == pytest.approx(lost, abs=0.15)


def test_ruiz(study, figures):
    falls_with_angle, delta_wins, _ = study("ruiz")["orderings"].values()
    assert (falls_with_angle > 90, delta_wins) == (True, 100)
    assert scales(figures("Table 2")) == colour_scales(figures("Fig. 8")) == 1


def test_santos(study, figures):
    values = study("santos")
    forced, railed = values["3RRR"], values["3PRRR, look-ahead"]
    spike = "peak torque by inverse dynamics (N m)"
    assert "crosses a parallel singularity" in values["refusal"]
    assert forced[spike] > 100 * railed[spike]
    assert forced["final orientation error (°)"] > 20
    assert railed["least margin"] > 0.4
    assert railed["final orientation error (°)"] < 0.7 * railed["peak orientation error (°)"] < 2
    assert (scales(figures("Fig. 4")), scales(figures("Fig. 6")[:3])) == (3, 1)


@needs_chromium
def test_a_report_shows_in_a_browser(study, tmp_path):
    study("corves")
    with page_at((tmp_path / "index.html").as_uri()) as page:
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 300)")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
