"""Draws the pictures of the README and the manual, in docs/images.

python tools/draw_manual.py [readme] [tutorial] [calise] ...
"""

import io
import re
import shlex
import subprocess
import sys
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import eqmodel as eq

DOCS = Path(__file__).resolve().parents[1] / "docs"
DPI = 130
# The pages that show their commands' plots, and the prefix of those pictures' names.
PAGES = {"tutorial": ("tutorial.md", "tutorial_"), "optimise": ("how-to/optimise.md", "")}
# The file that each study writes for its key figure.
KEY_FIGURES = {
    "calise": "fig_5",
    "tripathi": "fig_5",
    "rosen": "table_3",
    "ben_youssef": "fig_8",
    "stanley": "cell_temperatures",
}


def rendered(figure):
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=DPI)
    return Image.open(file)


def write(image, name):
    """Saves with a palette, which makes a plot a third of the size."""
    small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(DOCS / "images" / f"{name}.png", optimize=True)


def sketch(name):
    return rendered(import_module(f"studies.{name}.sketch").draw())


def paper(name, folder):
    write(sketch(name), f"{name}_sketch")
    eq.study(name).export(folder)
    write(Image.open(folder / f"{KEY_FIGURES[name]}.png"), f"{name}_result")


def plots(page, prefix, folder):
    """Runs a page's own `--plot` commands, so that it shows what a reader gets."""
    text = (DOCS / page).read_text("utf-8").replace("\\\n", "")
    for name, code in re.findall(r"^# (\w+\.py)\n(.*?)```", text, re.MULTILINE | re.DOTALL):
        (folder / name).write_text(code, "utf-8")
    for command, stem in re.findall(r"^\$ (eqmodel .* --plot (\w+)\.png)$", text, re.MULTILINE):
        subprocess.run([sys.executable, "-m", *shlex.split(command)], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        write(Image.open(folder / f"{stem}.png"), prefix + stem)


def readme():
    """The trough, beside the objective of the README's optimisation."""
    model, objective = eq.load("trough"), "eta_el + 0.3*eta_th"
    ranges = {"L_rec": ("2 cm", "20 cm"), "L_ap": ("0.6 m", "6 m")}
    best = eq.optimize(model, maximize=objective, vary=ranges, subject_to=["T_PVT <= 100 degC"])
    widths = np.linspace(0.8, 6, 105)
    swept = eq.sweep(model, {"L_ap": eq.Quantity(widths, "m")}, given={"L_rec": best["L_rec"]})
    values, is_cool = (swept["eta_el"] + 0.3 * swept["eta_th"]).values, swept["T_PVT"].values <= 100

    figure = Figure(figsize=(4.6, 3.2), layout="constrained")
    axes = figure.add_subplot(xlabel="aperture width L_ap [m]", ylabel=objective)
    axes.plot(widths[is_cool], values[is_cool], color="C0", label="cells below 100 °C")
    axes.plot(widths[~is_cool], values[~is_cool], ":", color="C0", label="cells too hot")
    axes.plot(best["L_ap"].m_as("m"), (best["eta_el"] + 0.3 * best["eta_th"]).m, "o", color="C1", label="optimum")
    axes.grid(alpha=0.3)
    axes.legend()

    left, right = sketch("calise"), rendered(figure)
    both = Image.new("RGB", (left.width + right.width, max(left.height, right.height)), "white")
    both.paste(left)
    both.paste(right, (left.width, 0))
    write(both, "readme")


if __name__ == "__main__":
    warnings.simplefilter("ignore", eq.ValidityWarning)
    for name in sys.argv[1:] or ["readme", *PAGES, *KEY_FIGURES]:
        with tempfile.TemporaryDirectory() as scratch:
            if name == "readme":
                readme()
            elif name in PAGES:
                plots(*PAGES[name], Path(scratch))
            else:
                paper(name, Path(scratch))
