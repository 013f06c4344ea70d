"""Calise and Vanoli's trough: figures 2 to 16, its best design, and whether insulating the top pays over a year."""

import os
from typing import Any

import numpy as np
import pandas as pd

import eqmodel as eq
from studies.calise.design import RESISTANCE, best_design, year
from studies.calise.sketch import draw
from studies.plotting import panels

INTRODUCTION = (
    "The text we worked from has no figures, so ours are compared with its prose. Optical efficiency and three "
    "thermal resistances are not given: they are assumed, not fitted."
)
FLUX = "W/m^2"
EFFICIENCIES, POWERS = ["eta_th", "eta_el"], ["Q_f", "P_gross"]
TEMPERATURES = ["T_PVT", "T_sub", "T_top", "T_out", "T_conc"]
WORDS = {
    "eta_th": "thermal efficiency",
    "eta_el": "electrical efficiency",
    "Q_f": "heat",
    "P_gross": "electric power",
    "T_PVT": "cell temperature",
    "T_sub": "substrate temperature",
    "T_top": "top temperature",
    "T_out": "outlet temperature",
    "T_conc": "mirror temperature",
    "L_tube": "trough length",
    "d": "channel bore",
    "L_rec": "receiver side",
    "L_ap": "aperture width",
    "r_top": "top resistance",
}
#: Reduced temperature in K m²/W, and thermal efficiency in %: of the prototype, and of the authors' model of it.
TABLE_2 = [(0.01, 43.1, 45.2), (0.02, 41.2, 42.9), (0.03, 39.3, 40.7), (0.04, 37.4, 36.5), (0.045, 36.5, 35.3)]
#: Power in kJ/h, by length in m.
REPORTED = {"Q_f": {4: 8320, 16: 33403}, "P_gross": {4: 4531, 16: 15178}}
# Why a row could not have failed once another has passed.
BY_EQ_11 = "At one concentration, eq. 11 makes this repeat the row on cell temperature."
SAME_AS_EFFICIENCY = "With sun, aperture and flow fixed, this repeats the row on efficiency."
TIED = "The small assumed resistances keep it close to the cell temperature."


def run(weather: str | os.PathLike[str] | None = None) -> eq.Study:
    """`weather` is a file for the annual section; without one, that is the default site of `eq.annual`."""
    study = eq.Study(eq.load("calise"), INTRODUCTION)
    designs = best_design(study)
    for part in (_tables, _curves, _operation):
        part(study)
    powers = _length(study)
    for part in (_bore, _receiver, _aperture, _insulation):
        part(study)
    insulation = _weak_sun(study)
    year(study, weather)
    study.summary(_design_point(study), powers, *designs, insulation, drawing=draw(), key="Fig. 5")
    return study


def _design_point(study: eq.Study) -> str:
    s = eq.solve(study.model)
    thermal, gross, net = (s[name].m_as("percent") for name in ("eta_th", "eta_el", "P_net/(A_ap*I_b)"))
    return (
        f"At the paper's design point, {thermal:.1f} % of the beam becomes heat and {gross:.1f} % electricity, or "
        f"{net:.1f} % after assumed module and inverter losses. The paper's electricity is 20 to 25 %."
    )


def _reported_efficiency(study: eq.Study, length: int) -> float:
    """The paper's electric power at a length in m, in % of the beam on the aperture."""
    beam = eq.solve(study.model, {"L_tube": f"{length} m"})["A_ap*I_b"]
    return float(100 * REPORTED["P_gross"][length] / beam.m_as("kJ/h"))


def _sun(beam: Any) -> dict[str, Any]:
    """Beam and total irradiance, in the ratio of Table 3."""
    return {"I_b": eq.Quantity(beam, FLUX), "I_tot": eq.Quantity(beam / 0.8, FLUX)}


def _line(x: Any, y: Any) -> tuple[Any, float]:
    """The least-squares line at `x`, and its R²."""
    return np.polyval(np.polyfit(x, y, 1), x), float(np.corrcoef(x, y)[0, 1] ** 2)


def _change(values: Any) -> float:
    return float(values[-1] - values[0])


def _ends(values: Any) -> str:
    scale, unit = {"degC": (1, "°C"), "W": (1, "W"), "": (100, "%")}[values.attrs["units"]]
    return f"{scale * float(values[0]):.4g} to {scale * float(values[-1]):.4g} {unit}"


def _moves(study: eq.Study, data: Any, verb: str, *names: str, why: str = "", repeats: str = "") -> None:
    """A row for each quantity said to rise, or to fall, along a sweep. `repeats` says why it is no prediction."""
    (along,) = data["converged"].dims
    for name in names:
        values = data[name].values * (1 if verb == "rises" else -1)
        reversal = np.max(np.maximum.accumulate(values) - values)
        turns = reversal > 0 and _change(values) > 0
        turn = f", turning back by {100 * reversal / np.ptp(values):.1f} % of its span" if turns else ""
        what = f"{WORDS[name].capitalize()} {verb} with {WORDS[along]}"
        note = f"{repeats or why} {'A reversal of up to 10 % of the span is allowed.' if turns else ''}"
        holds = reversal < np.ptp(values) / 10
        study.trend(what, holds=holds, ours=_ends(data[name]) + turn, predicted=not repeats, why=note.strip())


def _proportional(study: eq.Study, data: Any, along: str) -> None:
    x = data[along].values
    off = max(np.abs(y - x * (x @ y) / (x @ x)).max() / y.max() for y in (data[name].values for name in POWERS))
    ours = f"off a line through zero by up to {100 * off:.1f} % of full scale"
    what = f"Both powers are about proportional to {WORDS[along]}"
    why = "The limit is 5 %. Power is efficiency times area, so this repeats the rows on efficiency."
    study.trend(what, holds=off < 0.05, ours=ours, predicted=False, why=why)


def _hardly(study: eq.Study, what: str, points: float, kelvin: float) -> None:
    ours = f"by {points:.2f} points and {kelvin:.2f} K"
    study.trend(what, holds=points < 1 and kelvin < 1, ours=ours, why="The limits are 1 point and 1 K.")


def _draw(study: eq.Study, number: int, data: Any, names: list[str]) -> None:
    (along,) = data["converged"].dims
    x = data[along]
    xlabel = f"{WORDS[along]} [{x.attrs['units'].replace(RESISTANCE, 'm² K/W')}]"
    if names == TEMPERATURES:
        subject = "Temperatures of the receiver and of the mirror"
        figure, axes = panels(xlabel, "temperature [°C]", "mirror temperature [°C]")
        for name, style in zip(names, ("-", "-", "--", "-", "-"), strict=True):
            axes[name == "T_conc"].plot(x, data[name], style, label=WORDS[name].split()[0])
        axes[0].legend(fontsize="small")
    elif names == POWERS:
        subject = "Heat and gross electric power"
        figure, axes = panels(xlabel, "power [kW]")
        for name in names:
            (line,) = axes[0].plot(x, data[name] / 1000, label=WORDS[name])
            if along == "L_tube":
                kilowatts = [power / 3600 for power in REPORTED[name].values()]
                axes[0].plot(list(REPORTED[name]), kilowatts, "o", color=line.get_color(), label="the paper's")
        axes[0].legend()
    else:
        subject = "Thermal and gross electrical efficiency"
        figure, axes = panels(xlabel, *(f"{WORDS[name]} [%]" for name in names))
        for panel, name in zip(axes, names, strict=True):
            panel.plot(x, 100 * data[name])
    for panel in axes:
        panel.set_xscale("log" if along == "r_top" else "linear")
    study.figure(f"Fig. {number}", figure, f"{subject} against {WORDS[along]}.", data[[*names, "converged"]])


def _tables(study: eq.Study) -> None:
    s = eq.solve(study.model)
    why = "The cell area was inferred from it."
    what = "Concentration ratio"
    study.number(what, paper=10, ours=s["C_PVT"], within="1 %", calibrated=True, predicted=False, why=why)
    why = "The paper's concentration ratio and top area both need ten times the value in the text we worked from."
    study.number("Cell area, Table 1", paper="0.12 m^2", ours=s["A_PVT"], within="1 %", predicted=False, why=why)
    why = "It is for a glazed collector with silicon cells, whose values are not given."
    for x, prototype, theirs in TABLE_2:
        paper = f"{theirs} % (prototype {prototype} %)"
        study.unchecked(f"Table 2: thermal efficiency at {x} K m²/W", paper=paper, why=why)
    wind, emitted = s["Q_conv_PVT"].m + s["Q_conv_top"].m, s["Q_top_sky"].m + s["Q_PVT_conc"].m
    share = wind / (s["G_PVT"].m + s["Q_top"].m)
    why = f"The limit is 5 %. Convection takes {wind:.0f} W, and thermal radiation {emitted:.0f} W."
    why += " This is by the laminar eq. 8; a turbulent layer would take several times as much."
    ours = f"{100 * share:.1f} % of the sunlight"
    study.trend("Convection is a small term in the receiver's balance", holds=share < 0.05, ours=ours, why=why)


def _curves(study: eq.Study) -> None:
    inlet, beam, air = (a.ravel() for a in np.meshgrid(range(30, 91, 10), range(200, 1001, 200), [15, 25, 35]))
    degrees = {name: eq.Quantity(T, "degC") for name, T in (("T_in", inlet), ("T_a", air), ("T_sky", air))}
    outputs = [*EFFICIENCIES, "T_f", "P_net", "A_ap", "Re_f"]
    data = eq.sweep(study.model, degrees | _sun(beam), grid=False, outputs=outputs)
    T_f, thermal, electrical = data["T_f"].values, 100 * data["eta_th"].values, 100 * data["eta_el"].values
    reduced = (T_f - air) / beam
    text = "Inlet 30 to 90 °C, beam 200 to 1000 W/m² and 80 % of the total, air and sky 15 to 35 °C."
    text += f" The Reynolds number in the channel is {data['Re_f'].min():,.0f} or more. Flow is turbulent above 4,000,"
    text += " while the range of eq. 17's correlation starts at 10,000."
    study.section("Efficiency curves", text)
    second, axes = panels("$(T_f - T_a) / I_b$ [K m²/W]", "thermal efficiency [%]", "electrical efficiency [%]")
    third, more = panels("mean water temperature [°C]", "electrical efficiency [%]")
    fits = []
    for panel, x, y in zip([*axes, *more], (reduced, reduced, T_f), (thermal, electrical, electrical), strict=True):
        line, fit = _line(x, y)
        dots = panel.scatter(x, y, c=beam, s=10)
        panel.plot(np.sort(x), line[np.argsort(x)], "k", linewidth=1, label=f"line, R² = {fit:.3f}")
        panel.legend()
        fits.append(fit)
    second.colorbar(axes[1].collections[0], label="beam [W/m²]")
    third.colorbar(dots, label="beam [W/m²]")
    study.figure("Fig. 2", second, "Both efficiencies against the reduced temperature of eq. 25.", data)
    study.figure("Fig. 3", third, "Gross electrical efficiency against the mean water temperature.", data)
    for what, fit, is_linear in (
        ("Thermal efficiency is nearly linear in reduced temperature", fits[0], True),
        ("Electrical efficiency correlates poorly with reduced temperature", fits[1], False),
        ("Electrical efficiency is linear in mean water temperature", fits[2], True),
    ):
        study.trend(what, holds=(fit > 0.95) == is_linear, ours=f"R² = {fit:.3f}", why="Linear means R² above 0.95.")
    net = 100 * (data["P_net"] / data["A_ap"]).values / beam
    ours, holds = f"{electrical.min():.1f} to {electrical.max():.1f} %", 20 <= min(electrical) <= max(electrical) <= 25
    why = f"Eq. 24 is gross. Net of the assumed module and inverter losses it is {net.min():.1f} to {net.max():.1f} %."
    why += f" The paper's own {REPORTED['P_gross'][16]} kJ/h at 16 m is {_reported_efficiency(study, 16):.1f} % of the"
    why += " beam, also outside this range."
    study.trend("Electrical efficiency lies between 20 and 25 %", holds=holds, ours=ours, why=why)
    gaps = [np.polyval(np.polyfit(reduced, thermal, 1), x) - prototype for x, prototype, _ in TABLE_2]
    ours = f"by {min(gaps):.1f} to {max(gaps):.1f} points"
    why = "Our line of Fig. 2 against the prototype's column of Table 2."
    study.trend("Thermal efficiency exceeds the prototype's", holds=min(gaps) > 0, ours=ours, why=why)
    why = "The prototype's electrical efficiency is not given."
    study.unchecked("Electrical efficiency exceeds the prototype's", paper="stated", why=why)


def _operation(study: eq.Study) -> None:
    dimming = _sun(np.array([800, 200]))
    held = eq.sweep(study.model, dimming, grid=False, given={"T_f": "75 degC"}, free=["T_in"])["eta_el"]
    what = "At one mean water temperature, a weaker beam raises electrical efficiency slightly"
    why = "From 800 to 200 W/m² at 75 °C; slightly means by under a point."
    study.trend(what, holds=0 < _change(held) < 0.01, ours=_ends(held), why=why)
    dim = eq.sweep(study.model, dimming, grid=False)
    why = "From 800 to 200 W/m²; sharply means by over a tenth."
    cause = f" Irradiance enters eq. 11 only through cell temperature, which goes from {_ends(dim['T_PVT'])}."
    for name, note in zip(EFFICIENCIES, (why, why + cause), strict=True):
        what = f"{WORDS[name].capitalize()} falls sharply in a weak beam (abstract, conclusions)"
        study.trend(what, holds=dim[name][1] < 0.9 * dim[name][0], ours=_ends(dim[name]), why=note)
    hot = eq.sweep(study.model, {"T_in": eq.Quantity([70, 110], "degC")})
    holds = all(hot[name][1] > 0.9 * hot[name][0] for name in EFFICIENCIES)
    ours = f"thermal {_ends(hot['eta_th'])}, electrical {_ends(hot['eta_el'])}"
    why = "Inlet from 70 to 110 °C, with liquid water; high means that each loses under a tenth."
    study.trend("Performance stays high above 100 °C", holds=holds, ours=ours, why=why)


def _length(study: eq.Study) -> str:
    lengths = eq.Quantity(np.linspace(4, 16, 13), "m")
    data = eq.sweep(study.model, {"L_tube": lengths})
    study.section("Length of the trough", "From here on, all that is not varied is as in Tables 1 and 3.")
    for number, names in enumerate((EFFICIENCIES, POWERS, TEMPERATURES), 4):
        _draw(study, number, data, names)
    # Eq. 8 gives h as a function of wind over length, so a wind in proportion holds h at its value for 10 m.
    held = eq.sweep(study.model, {"L_tube": lengths, "w_a": lengths / eq.Quantity(2, "s")}, grid=False)
    per_metre = REPORTED["Q_f"][16] / REPORTED["Q_f"][4] / 4 - 1
    why = "By eq. 8 a longer trough loses less to the wind per area. With that effect removed, ours goes from "
    why += f"{_ends(held['eta_th'])}. The paper's own heat per metre changes by {100 * per_metre:+.1f} %."
    _moves(study, data, "falls", "eta_th", why=why)
    _moves(study, data, "falls", "eta_el", repeats=BY_EQ_11)
    for name in EFFICIENCIES:
        change = _change(data[name])
        ours = f"{100 * change:+.2f} points"
        note = "The 1 % is read as one point, from 4 to 16 m."
        note += f" Without the effect of length on eq. 8 it is {100 * _change(held[name]):+.2f} points."
        what = f"{WORDS[name].capitalize()} changes by under 1 % with length"
        study.trend(what, holds=abs(change) < 0.01, ours=ours, why=note)
    _proportional(study, data, "L_tube")
    _moves(study, data, "rises", "T_PVT", "T_conc")
    _moves(study, data, "rises", "T_sub", "T_top", repeats=TIED)
    _moves(study, data, "rises", "T_out", repeats="More mirror heats the same flow.")
    return _powers(study, data)


def _powers(study: eq.Study, data: Any) -> str:
    duller = eq.sweep(study.model, {"L_tube": eq.Quantity([4, 16], "m")}, given={"eta_opt": 0.85})
    fall = _reported_efficiency(study, 4) - _reported_efficiency(study, 16)
    off = {}
    for name, reported in REPORTED.items():
        for length, paper in reported.items():
            ours, dull = (3.6 * float(found[name].sel(L_tube=length)) for found in (data, duller))
            off[name, length] = 100 * (ours / paper - 1)
            why = f"Optical efficiency is assumed to be 90 %; at 85 % ours is {dull:.0f} kJ/h."
            if (name, length) == ("P_gross", 4):
                why = f"In the text we worked from, the two powers imply that efficiency falls by {fall:.1f} points,"
                why += " against the stated limit of 1 %, read as one point."
            what = f"{WORDS[name].capitalize()} at {length} m"
            study.number(what, paper=f"{paper} kJ/h", ours=f"{ours} kJ/h", within="5 %", why=why)
    return (
        f"Against the paper, with an assumed optical efficiency, our heat is off by {off['Q_f', 4]:+.1f} % for a 4 m "
        f"trough and {off['Q_f', 16]:+.1f} % for 16 m. Electricity is off by {off['P_gross', 16]:+.1f} % for 16 m and "
        f"{off['P_gross', 4]:+.0f} % for 4 m, where the printed value contradicts its own paragraph."
    )


def _bore(study: eq.Study) -> None:
    data = eq.sweep(study.model, {"d": eq.Quantity(np.linspace(1, 5, 17), "cm")})
    widest = eq.solve(study.model)["L_rec"].m_as("cm") / np.sqrt(3)
    study.section("Bore of the channel", f"A bore above {widest:.1f} cm would not fit the receiver.")
    _draw(study, 7, data, EFFICIENCIES)
    _draw(study, 8, data, TEMPERATURES)
    _moves(study, data, "falls", "eta_th")
    _moves(study, data, "falls", "eta_el", repeats=BY_EQ_11)
    _moves(study, data, "falls", *POWERS, repeats=SAME_AS_EFFICIENCY)
    _moves(study, data, "rises", "T_PVT")
    _moves(study, data, "rises", "T_sub", "T_top", repeats=TIED)
    points, kelvin = 100 * max(np.ptp(data[name].values) for name in EFFICIENCIES), np.ptp(data["T_out"].values)
    _hardly(study, "The bore hardly affects the efficiencies and the outlet", points, kelvin)


def _lowest(cells: Any) -> str:
    at = int(np.argmin(cells.values))
    if 0 < at < cells.size - 1:
        return f"is lowest at {100 * float(cells['L_rec'][at]):.0f} cm"
    return "has no minimum inside the range"


def _receiver(study: eq.Study) -> None:
    sides = {"L_rec": eq.Quantity(np.linspace(3, 20, 18), "cm")}
    data = eq.sweep(study.model, sides)
    study.section("Side of the receiver")
    _draw(study, 9, data, EFFICIENCIES)
    _draw(study, 10, data, TEMPERATURES)
    _moves(study, data, "falls", "eta_el")
    _moves(study, data, "rises", "eta_th", "T_top")
    _moves(study, data, "rises", "T_out", repeats=SAME_AS_EFFICIENCY)
    resistive = eq.sweep(study.model, sides, given={"r_PVT_sub": f"2e-3 {RESISTANCE}"})["T_PVT"]
    why = f"Ours {_lowest(data['T_PVT'])}. The shape depends on the assumed resistance under the cells: "
    why += f"at ten times that, it goes from {_ends(resistive)} and {_lowest(resistive)}."
    _moves(study, data, "falls", "T_PVT", why=why)
    gain, loss = 100 * _change(data["eta_th"]), -100 * _change(data["eta_el"])
    what = "A wider receiver gains more thermal efficiency than it loses electrical"
    study.trend(what, holds=gain > loss, ours=f"{gain:.1f} against {loss:.1f} points")


def _aperture(study: eq.Study) -> None:
    data = eq.sweep(study.model, {"L_ap": eq.Quantity(np.linspace(0.6, 4, 18), "m")})
    study.section("Width of the aperture")
    for number, names in enumerate((EFFICIENCIES, POWERS, TEMPERATURES), 11):
        _draw(study, number, data, names)
    _moves(study, data, "falls", "eta_th")
    _moves(study, data, "rises", "eta_el", "T_PVT")
    _moves(study, data, "rises", "T_top", repeats=TIED)
    _proportional(study, data, "L_ap")
    loss, gain = -100 * _change(data["eta_th"]), 100 * _change(data["eta_el"])
    what = "A wider aperture loses much more thermal efficiency than it gains electrical"
    study.trend(what, holds=loss > 2 * gain, ours=f"{loss:.1f} against {gain:.1f} points", why="Much means twice.")
    lost, top = (100 * _change(data[name] / (data["A_ap"] * 800)) for name in ("Q_loss", "Q_top"))
    study.trend(
        "Growing losses are the main cause of that fall in thermal efficiency",
        holds=lost > loss / 2,
        ours=f"their share of the beam changes by {lost:+.1f} points",
        why=f"Losses go from {_ends(data['Q_loss'])}, but efficiency counts them per aperture. Of the other terms, "
        f"sunlight on the top changes by {top:+.1f} points and electricity by {gain:+.1f}.",
    )
    what = "With silicon cells a wider aperture would cut electrical efficiency sharply"
    study.unchecked(what, paper="stated", why="The model has only the triple-junction cells of eq. 11.")


def _insulation(study: eq.Study) -> None:
    data = eq.sweep(study.model, {"r_top": eq.Quantity(np.geomspace(1e-4, 1, 17), RESISTANCE)})
    study.section("Insulation of the top")
    _draw(study, 14, data, EFFICIENCIES)
    _draw(study, 15, data, TEMPERATURES)
    _moves(study, data, "falls", "eta_th", "T_PVT")
    _moves(study, data, "falls", "Q_f", "T_out", repeats=SAME_AS_EFFICIENCY)
    _moves(study, data, "falls", "T_sub", repeats=TIED)
    _moves(study, data, "rises", "T_top")
    _moves(study, data, "rises", "eta_el", repeats=BY_EQ_11)
    points, kelvin = 100 * abs(_change(data["eta_el"])), max(abs(_change(data[name])) for name in ("T_PVT", "T_sub"))
    _hardly(study, "Insulation hardly affects electrical efficiency and the other layers", points, kelvin)
    fall, share = -_change(data["eta_th"]) / float(data["eta_th"][0]), float(data["Q_top"][0] / data["Q_f"][0])
    why = f"Sharply means by over a tenth. All the sunlight that the top absorbs is {100 * share:.1f} % of the heat."
    study.trend("Insulation cuts thermal efficiency sharply", holds=fall > 0.1, ours=f"by {100 * fall:.1f} %", why=why)


def _weak_sun(study: eq.Study) -> str:
    resistances = np.geomspace(1e-4, 1, 17)
    over = {"r_top": eq.Quantity(resistances, RESISTANCE)}
    figure, (level, gain) = panels("top resistance [m² K/W]", "thermal efficiency [%]", "gain by insulation [points]")
    table, gains = pd.DataFrame({"r_top [m^2*K/W]": resistances}), {}
    for total in (100, 150, 200, 300, 500, 1000):
        thermal = 100 * eq.sweep(study.model, over, given=_sun(0.8 * total), outputs=["eta_th"])["eta_th"]
        level.semilogx(resistances, thermal)
        gain.semilogx(resistances, thermal - thermal[0], label=f"{total} W/m²")
        table[f"eta_th [%] at {total} W/m^2"], gains[total] = thermal.values, _change(thermal)
    figure.legend(loc="outside right center", title="total irradiance", fontsize="small")
    # The top does not notice its resistance when it is as warm as the substrate, so the gain changes sign there.
    scan = eq.sweep(study.model, _sun(np.linspace(800, 80, 91)), grid=False, outputs=["T_sub", "T_top"])
    even = np.interp(0, scan["T_sub"] - scan["T_top"], scan["I_tot"])
    caption = f"Thermal efficiency against top resistance and irradiance. Insulation breaks even at {even:.0f} W/m²."
    study.figure("Fig. 16", figure, caption, table)
    ours = f"{gains[100]:+.1f} points at 100 W/m², {gains[1000]:+.1f} at 1000 W/m², even at {even:.0f} W/m²"
    what = "Insulation raises thermal efficiency in weak sun and lowers it in strong sun"
    study.trend(what, holds=gains[100] > 0 > gains[1000], ours=ours)
    return (
        f"With the paper's wind law, insulating the top gains heat only below {even:.0f} W/m² of sun. In full sun it "
        f"changes thermal efficiency by {gains[1000]:+.1f} points."
    )
