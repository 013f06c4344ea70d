import re

import pandas as pd
import pytest
import sympy as sp

import eqmodel as eq


def test_a_verdict_follows_from_the_tolerance(plate):
    study = eq.Study(plate)
    for ours, calibrated in (("372 K", False), ("99.6 degC", False), ("99 degC", True), ("90 degC", True)):
        study.number("outlet", paper="98.5 degC", ours=ours, within="1 K", calibrated=calibrated)
    study.number("points", paper="48 %", ours=0.495, within="2 %")
    study.number("relative", paper="48 W", ours="49.5 W", within="2 %")
    study.trend("rises", holds=False, ours="it falls")
    expected = ["agrees", "differs", "calibrated", "differs", "agrees", "differs", "differs"]
    assert [finding.status for finding in study.findings] == expected


def test_the_page_is_whole_escaped_and_needs_no_network(plate, tmp_path):
    plate.claim("absorbed", sp.Eq(plate["loss"], plate["alpha"] * plate["G"]))
    study, sweep = eq.Study(plate, "<script>"), eq.sweep(plate, {"alpha": [0.5, 1]})
    study.figure("Fig. 1", eq.plot(sweep), '"><script>', sweep)
    study.unchecked("<script>", paper="1", why="no data")
    eq.save(study, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "<script" not in page and "proved" in page and "<math" in page
    assert re.findall(r'(?:src|href)="([^#].{9})', page) == ["data:image"]
    study.export(tmp_path / "out")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["fig_1.csv", "fig_1.png", "findings.csv"]
    assert pd.read_csv(tmp_path / "out" / "fig_1.csv")["loss [W/m^2]"].tolist() == pytest.approx([400, 800])


def test_an_unknown_study_and_weather_that_is_not_used(run):
    assert "Did you mean calise" in run("study", "calisse").err
    assert "takes no weather" in run("study", "stanley", "--weather", "site.epw").err


def test_a_page_opens_with_findings_and_lists_differences_first_and_arithmetic_apart(plate):
    study, sweep = eq.Study(plate), eq.sweep(plate, {"alpha": [0.5, 1]})
    study.trend("a sum", holds=False, ours="", predicted=False)
    study.trend("a match", holds=True, ours="")
    study.trend("a miss", holds=False, ours="")
    study.section("Later")
    study.figure("Fig. 1", eq.plot(sweep), "The key.", sweep)
    with pytest.raises(eq.ModelError, match="Did you mean Fig. 1"):
        study.summary("It is warm.", key="Fig 1")
    study.summary("It is warm.", key="Fig. 1")
    page = eq.show(study, whole=True).html().partition("</nav>")[2]
    places = [page.index(text) for text in ("It is warm", "The key", "Later", "a miss", "a match", "Arithm", "a sum")]
    assert places == sorted(places)
    assert re.findall(r'<tr class="(\w+)"', page) == ["bad", "good", "bad"]


def test_misprints_approximations_and_choices_stand_apart(plate):
    plate.erratum("sign", printed="+", used="-", why="A typo.")
    plate.erratum("linear", printed="h", used="h, sigma", why="Small.", kind="approximation", error="2 %")
    plate.erratum("grey", printed="none", used="0.9", why="Needed.", kind="choice")
    shown = str(eq.show(plate)).partition("Errata")[2]
    assert re.findall("sign|approximations|linear|choices|grey", shown) == [
        *("sign", "approximations", "linear", "choices", "grey")
    ]
    with pytest.raises(eq.ModelError, match="how far off"):
        plate.erratum("vague", printed="", used="", why="", kind="approximation")
    with pytest.raises(eq.ModelError, match="kind is one of"):
        plate.erratum("odd", printed="", used="", why="", kind="typo")


def test_a_loss_that_is_negative_is_drawn_as_a_source(plate):
    night = {"G": "10 W/m^2", "T": "20 degC"}
    assert re.search(r"from #+ +100.0%  alpha\*G", str(eq.show(plate, terms="balance")))
    plate.redefine("loss", plate["h"] * (plate["T"] - plate["T_a"]) + plate.parameter("drawn", "1 W/m^2"))
    labels = [t.get_text() for t in eq.plot(plate, terms="balance", given=night, free=["drawn"]).axes[0].texts]
    assert [label.split("\n")[-1] for label in labels] == ["9.5 W/m², 16.0 %", "50 W/m², 84.0 %", "59.5 W/m², 100.0 %"]


@pytest.mark.parametrize("form", ["stored = gain - loss", "gain = loss + stored", "gain - stored = loss", "0 = net"])
def test_the_sun_is_the_source_however_the_balance_is_written(plate, form):
    gain, loss = plate.define("gain", "W/m^2", plate["G"], "sunlight"), plate["loss"]
    stored = eq.constant("1 J/(m^2*K)") * plate["T"].diff(plate.time())
    names = {"gain": gain, "loss": loss, "stored": stored, "net": gain - loss}
    plate.redefine("balance", sp.Eq(*(sp.sympify(side, names) for side in form.split("="))))
    assert re.search(r"from #+ +100.0%  sunlight", str(eq.show(plate, terms="balance")))
