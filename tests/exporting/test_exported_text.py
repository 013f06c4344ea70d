"""Names and descriptions stay text, and no file is lost."""

import runpy
import zipfile

import pytest
import sympy as sp
from exporting.outside import FORMS, STEADY
from fmpy import read_model_description
from fmpy.validation import validate_fmu

import eqmodel as eq

TEXT = 'a "b" */ c /* \\ ??/ \'\'\' """ <d> & $name %s \x00\nraise SystemExit\n#error é \\'
NAMES = ["lambda", "int", "np", "ṁ", "m_dot", "η", "INPUTS", "OK"]


@pytest.fixture
def awkward():
    model = eq.Model(TEXT, TEXT, source=TEXT)
    given = [model.parameter(name, 1.0 + number, TEXT) for number, name in enumerate(NAMES)]
    total = sum(10**number * symbol for number, symbol in enumerate(given))
    model.equation(TEXT, sp.Eq(model.variable("class", "", TEXT), eq.valid(total, TEXT, x=(total, 0, 1))), TEXT)
    return model


@pytest.mark.parametrize("form", FORMS)
def test_awkward_names_and_descriptions(awkward, form, tmp_path):
    path = tmp_path / f"awkward{form}"
    eq.export(awkward, path, inputs=NAMES)
    found = STEADY[form](path, {name: [9.0 - number] for number, name in enumerate(NAMES)}, ["class"])
    assert found["class"] == pytest.approx([23456789], rel=1e-12)


def test_an_fmu_without_a_compiler_has_its_sources_units_and_descriptions(plate, tmp_path, monkeypatch):
    plate.parameter("price", "3 EUR/kWh", TEXT)
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.warns(eq.ValidityWarning, match="no C compiler was found.*fmpy compile"):
        eq.export(plate, tmp_path / "my plate.fmu", inputs=["G"])
    names = zipfile.ZipFile(tmp_path / "my plate.fmu").namelist()
    assert "sources/my_plate.c" in names and not any(name.startswith("binaries") for name in names)
    assert validate_fmu(str(tmp_path / "my plate.fmu")) == []
    found = {v.name: v for v in read_model_description(tmp_path / "my plate.fmu").modelVariables}
    assert [(found[name].causality, found[name].unit) for name in ("G", "T_a", "T")] == [
        *(("input", "W/m^2"), ("parameter", "K"), ("output", "K"))
    ]
    assert float(found["T_a"].start) == 298.15 and found["T_a"].displayUnit == "degC"
    assert found["price"].description.startswith('a "b" */ c /* \\ ??/') and "<d> &" in found["price"].description


def test_the_command_builds_values_in_and_replaces_only_its_own_files(run, tmp_path):
    path = tmp_path / "collector.py"
    for inlet in (50, 60):
        ran = run(
            "export", "calise", "-o", path, "--input", "I_b", "--output", "T_f,T_out", "--set", f"T_in={inlet} degC"
        )
        assert ran.status == 0
    with pytest.warns(UserWarning, match="laminar"):
        found = runpy.run_path(path)["solve"](I_b=500)
    assert 2 * found["T_f"] - found["T_out"] == pytest.approx(333.15)
    (tmp_path / "mine.h").write_text("int mine;")
    assert "is not an export" in run("export", "calise", "-o", tmp_path / "mine.c").err
    assert sorted(file.name for file in tmp_path.iterdir()) == ["collector.py", "mine.h"]


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("a.txt", {}, "must end in .py, .c, .fmu"),
        ("a.py", {"inputs": ["T"]}, "give it a value and free a parameter"),
        ("a.py", {"inputs": ["Gg"]}, "no symbol Gg"),
        ("a.c", {"outputs": ["G"]}, "not among the results"),
        ("a.c", {"initial": {"T": "20 degC"}}, "no time derivative"),
        ("a.fmu", {"given": {"T": "20 degC"}}, "cannot be solved as posed"),
    ],
)
def test_refusals(plate, tmp_path, file, options, message):
    with pytest.raises(eq.ModelError, match=message):
        eq.export(plate, tmp_path / file, **options)
    assert not list(tmp_path.iterdir())
