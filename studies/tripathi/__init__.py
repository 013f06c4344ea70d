"""Tripathi, Tiwari and Tiwari: a December day in New Delhi, with a quarter and three quarters under cells."""

import os
from typing import Any

import numpy as np
import pandas as pd
import pvlib

import eqmodel as eq
from equations.tripathi_wind import model as windy
from studies.plotting import panels
from studies.tripathi.sketch import draw
from studies.tripathi.table import check_table

CASES = {"case i": 0.25, "case ii": 0.75}
PEAK = "98.47 degC"
HOUR = "solar time [h]"
POWERS = ["Q_u", "Ex_th", "P_el", "P_el_printed", "Ex_total", "Ex_total_printed"]
FORMS = {"": "with concentration", "_printed": "by eq. 13 as printed"}
CLEAR_SKY = "The day is a cloudless 15 December in New Delhi, by pvlib's Ineichen model, with air at 10 to 21 °C."
LAYERS = {"T_cm": ("cells", "C3-"), "T_pm": ("plate", "k--"), "T_fm": ("water", "C9:")}


def run(weather: str | os.PathLike[str] | None = None) -> eq.Study:
    """`weather` is a file whose mean December day is used; without one, the day is cloudless."""
    model = eq.load("tripathi")
    year = _on_aperture(_clear_sky() if weather is None else weather)
    day = _december(year)
    site = year.attrs["site"].replace(os.fspath(weather or ""), os.path.basename(weather or ""))
    origin = CLEAR_SKY if weather is None else f"The day is the mean December day of the weather given: {site}."
    scale = _scale(model, day)
    hours, scaled = _solve(model, day), _solve(model, day.assign(beam=scale * day["beam"]))
    study = eq.Study(
        model,
        f"{origin} This is not the authors' data, which we lack. Water is assumed to enter at the air's temperature "
        f"and to stay liquid. The scaled day has {100 * scale:.0f} % of this beam, to meet the paper's peak outlet.",
    )
    check_table(study)
    _totals(study, hours, scaled)
    _ratios(study, scaled)
    _temperature_trends(study, hours)
    _exergy_trends(study, hours, scaled)
    _temperature_figures(study, hours)
    _exergy_figures(study, hours)
    losses = _wind(study)
    study.summary(*_findings(hours, scaled), _algebra(model), losses, drawing=draw(), key="Fig. 5")
    return study


def _findings(hours: Any, scaled: Any) -> list[str]:
    outlet, heat, power = hours["T_foN"].max("point").values, _daily(hours, "Q_u"), _daily(hours, "P_el")
    thermal, total, printed = (_daily(scaled, name) for name in ("Ex_th", "Ex_total", "Ex_total_printed"))
    return [
        f"Cells trade heat for electricity. Covering 25 % of the receiver (case i), they leave {heat[0]:.0f} kWh of "
        f"heat on our day and give {power[0]:.1f} kWh of electricity; covering 75 % (case ii), {heat[1]:.0f} and "
        f"{power[1]:.1f} kWh. The water peaks at {outlet[0]:.0f} and {outlet[1]:.0f} °C.",
        f"With the sun scaled to the paper's peak outlet, case i has {thermal[0] / thermal[1]:.2f} times the thermal "
        f"exergy of case ii; the paper has {3.16 / 1.21:.2f}. Daily totals cannot be checked without its weather.",
        f"Eq. 13 leaves out the mirrors: the cells give {power[0] / _daily(hours, 'P_el_printed')[0]:.2f} times the "
        f"electricity it counts. In overall exergy case ii then leads by {100 * (total[1] / total[0] - 1):.0f} %, "
        f"against {100 * (printed[1] / printed[0] - 1):.0f} % by eq. 13 and {100 * (4.21 / 4.11 - 1):.0f} % in the "
        "paper.",
    ]


def _algebra(model: eq.Model) -> str:
    s = eq.solve(model)
    close = {name: claim.equation for name, claim in model.claims.items() if claim.departure == "approximation"}
    sides: dict[str, Any] = {
        name: (s[each.lhs].to_base_units().m, s[each.rhs].to_base_units().m) for name, each in close.items()
    }
    # The outlet's error is taken on the water's rise, since a percentage of a temperature means nothing.
    sides["eq7_with_eq10"] = tuple(side - s["T_fi"].m_as("K") for side in sides["eq7_with_eq10"])
    worst = max(np.max(np.abs(theirs / ours - 1)) for ours, theirs in sides.values())
    misprints = sum(claim.departure == "slip" for claim in model.claims.values())
    return (
        f"The paper's closed forms follow from its balances once misprints in {misprints} formulas are corrected; some "
        f"may be the transcription's. Another {len(close)} are sound approximations, off by {100 * worst:.1f} % at "
        "most in case i."
    )


def _clear_sky() -> dict[str, Any]:
    site = pvlib.location.Location(28.6, 77.2, altitude=216)
    times = pd.date_range("2014-12-15 00:00+05:30", periods=48, freq="30min")
    sky = site.get_clearsky(times)
    return {
        "time": times,
        **{f"{name.upper()} [W/m^2]": sky[name].to_numpy() for name in ("dni", "dhi", "ghi")},
        "T_air [degC]": 15.5 + 5.5 * np.cos(2 * np.pi * (np.arange(48) / 2 - 15) / 24),
        "wind [m/s]": np.ones(48),
        "latitude [deg]": np.full(48, site.latitude),
        "longitude [deg]": np.full(48, site.longitude),
    }


def _on_aperture(weather: Any) -> Any:
    """The weather at the paper's tilt. A bare aperture stands in for the collectors, whose year is not needed."""
    aperture = eq.Model("aperture")
    I_b = aperture.parameter("I_b", "0 W/m^2")
    aperture.outdoors("fixed", {I_b: eq.weather.beam}, heat=I_b, tilt="28.5 deg")
    return eq.annual(aperture, weather)


def _december(year: Any) -> pd.DataFrame:
    """Mean beam and air temperature at each sunlit time of a December day, with the length of a step in hours."""
    steps = pd.DataFrame({name: year[name].values for name in ("beam", "T_air", "incidence")}, year["time"].values)
    times = pd.DatetimeIndex(steps.index)
    steps["clock"] = (times - times.normalize()) / pd.Timedelta(hours=1)
    steps = steps[times.month == 12].dropna()
    if not (steps["beam"] > 0).any():
        raise eq.ModelError("The study tripathi needs weather with beam radiation in December, and this has none.")
    day = steps.groupby("clock").mean()
    # The clock is UTC. An aperture that faces the equator points nearest to the sun at solar noon.
    phase = np.angle(np.sum(np.cos(np.radians(day["incidence"])) * np.exp(2j * np.pi * day.index.to_numpy() / 24)))
    day["hour"] = (day.index.to_numpy() - 12 * phase / np.pi + 12) % 24
    day["step"] = (times[1] - times[0]) / pd.Timedelta(hours=1)
    return day[day["beam"] > 0].sort_values("hour")


def _air(day: pd.DataFrame) -> dict[str, Any]:
    return {f"{name} [degC]": day["T_air"].to_numpy() for name in ("T_a", "T_fi")}


def _scale(model: eq.Model, day: pd.DataFrame) -> float:
    """The factor on the beam at which case i first reaches the paper's peak outlet."""
    needed = eq.sweep(model, table=_air(day), given={"T_foN": PEAK}, free=["I_b"], outputs=["I_b"])
    return float(np.nanmin(needed["I_b"].values / day["beam"].to_numpy()))


def _solve(model: eq.Model, day: pd.DataFrame) -> Any:
    """Both cases over the day, with the mean temperatures under each collector's module."""
    model = model.copy()
    for field in ("T_p", "T_f"):
        model.define(f"{field}m", "degC", eq.mean(model[field], model["x"]))
    model.define("eta_mN", "percent", model["eta_m"].subs(model["i"], model["N"]))
    found = eq.sweep(
        model,
        {"pv_fraction": list(CASES.values())},
        table={"I_b [W/m^2]": day["beam"].to_numpy(), **_air(day)},
        outputs=["T_cN", *LAYERS, "eta_mN", "T_foN", *POWERS],
    )
    times = {name: ("point", day[name].to_numpy(), {"units": "h"}) for name in ("hour", "step")}
    return found.transpose("pv_fraction", "point", ...).assign_coords(times)


def _daily(hours: Any, name: str) -> np.ndarray:
    """kWh in the day, for case i and case ii."""
    return np.asarray((hours[name] * hours["step"]).sum("point", skipna=False).values / 1000)


def _totals(study: eq.Study, hours: Any, scaled: Any) -> None:
    why = "It depends on the authors' weather and inlet temperature, which are not given."
    study.unchecked(
        "Fig. 2: beam radiation and air temperature",
        paper="a clear day in December 2014",
        ours=f"up to {hours['I_b'].max():.0f} W/m² and {hours['T_a'].max():.1f} °C",
        why="The text we worked from has none of these values.",
    )
    study.number(
        "Fig. 5: peak outlet, case i, scaled day",
        paper=PEAK,
        ours=eq.Quantity(float(scaled["T_foN"][0].max()), "degC"),
        within="0.01 K",
        calibrated=True,
        why=f"It sets the peak beam at {scaled['I_b'].max():.0f} W/m². Unscaled: {hours['T_foN'][0].max():.1f} °C.",
    )
    for what, name, case, paper in (
        ("Fig. 6: thermal exergy, case i", "Ex_th", 0, 3.16),
        ("Fig. 6: thermal exergy, case ii", "Ex_th", 1, 1.21),
        ("Fig. 7: electricity, case ii", "P_el", 1, 2.99),
        ("Fig. 8: overall exergy, case i", "Ex_total", 0, 4.11),
        ("Fig. 8: overall exergy, case ii", "Ex_total", 1, 4.21),
    ):
        ours = f"{_daily(hours, name)[case]:.2f} kWh/day; scaled day {_daily(scaled, name)[case]:.2f}"
        if name != "Ex_th":
            ours += f", or {_daily(scaled, f'{name}_printed')[case]:.2f} {FORMS['_printed']}"
        study.unchecked(what, paper=f"{paper} kWh/day", ours=ours, why=why)


def _ratios(study: eq.Study, scaled: Any) -> None:
    def ratio(name: str) -> float:
        first, second = _daily(scaled, name)
        return float(second / first)

    what = "Thermal exergy, case i over ii"
    why = "Ratios of daily totals are taken on the scaled day, so they rest on its calibrated sun."
    study.number(what, paper=round(3.16 / 1.21, 2), ours=1 / ratio("Ex_th"), within="5 %", calibrated=True, why=why)
    study.number(
        "Electricity, case ii over i",
        paper=round(2.99 / (4.11 - 3.16), 2),
        ours=ratio("P_el"),
        within="5 %",
        calibrated=True,
        predicted=False,
        why="The ratio of the cell areas, 3, would pass by itself. "
        "The paper's case i is taken as its overall exergy less its thermal exergy.",
    )
    factor = _daily(scaled, "P_el")[0] / _daily(scaled, "P_el_printed")[0]
    notes = {
        "": f"Our electricity is what eq. 1 takes from the cells, {factor:.2f} times what eq. 13 counts; case ii has "
        "more of it.",
        "_printed": "This ratio falls as more of the day is near the peak: "
        f"it is {(scaled['Ex_total_printed'][1] / scaled['Ex_total_printed'][0]).min():.2f} at the best hour for "
        "case i. The shape of the authors' day is not known.",
    }
    for suffix, form in FORMS.items():
        what, ours = f"Overall exergy, case ii over i, {form}", ratio(f"Ex_total{suffix}")
        study.number(what, paper=round(4.21 / 4.11, 2), ours=ours, within="5 %", calibrated=True, why=notes[suffix])


def _temperature_trends(study: eq.Study, hours: Any) -> None:
    cell, plate, water = (hours[name].mean("i").values for name in LAYERS)
    last_cell, efficiency, outlet = (hours[name].values for name in ("T_cN", "eta_mN", "T_foN"))
    noon = int(hours["I_b"].values.argmax())
    lead = (hours["T_pm"] - hours["T_fm"]).values[0, noon]
    study.trend(
        "Fig. 3: cells are warmer than the plate, and the plate than the water",
        holds=((cell > plate) & (plate > water)).all(),
        ours=f"{cell[0, noon]:.1f}, {plate[0, noon]:.1f} and {water[0, noon]:.1f} °C at the peak of case i",
        why="The paper's averages are read as over the row. Taken one by one at that peak, "
        f"{(lead < 0).sum()} of the {lead.size} modules have water warmer than the plate, and so lose heat.",
    )
    study.trend(
        "Fig. 3 and 4: cells, plate and water are warmer in case i",
        holds=all((values[0] > values[1]).all() for values in (cell, plate, water)),
        ours=f"the row's cells peak at {cell[0].max():.1f} against {cell[1].max():.1f} °C",
    )
    ordered = np.take_along_axis(efficiency, last_cell.argsort(axis=1), axis=1)
    study.trend(
        "Fig. 4: module efficiency falls as the cells warm",
        holds=(np.diff(ordered) < 0).all(),
        ours=f"from {ordered[0, 0]:.1f} to {ordered[0, -1]:.1f} % in case i",
        predicted=False,
        why="That is eq. 10, with an assumed temperature coefficient.",
    )
    study.trend(
        "Fig. 4: module efficiency is higher in case ii",
        holds=(efficiency[1] > efficiency[0]).all(),
        ours=f"{efficiency[1, noon]:.1f} against {efficiency[0, noon]:.1f} % at the peak",
        predicted=False,
        why="By eq. 10 this repeats that the cells are warmer in case i.",
    )
    study.trend(
        "Fig. 5: the outlet is warmer in case i",
        holds=(outlet[0] > outlet[1]).all(),
        ours=f"peaks of {outlet[0].max():.1f} against {outlet[1].max():.1f} °C",
    )


def _exergy_trends(study: eq.Study, hours: Any, scaled: Any) -> None:
    same = "With one inlet and one flow, this repeats that the outlet is warmer."
    for what, name, best, repeats in (
        ("Case i gives more heat", "Q_u", 0, same),
        ("Fig. 6: case i gives more thermal exergy", "Ex_th", 0, same),
        ("Fig. 7: case ii gives more electricity", "P_el", 1, "It has three times the cells."),
        ("Fig. 8: case ii gives more overall exergy in the day", "Ex_total", 1, ""),
    ):
        daily = _daily(hours, name)
        ours = f"{daily[best]:.2f} against {daily[1 - best]:.2f} kWh/day"
        study.trend(what, holds=daily[best] > daily[1 - best], ours=ours, predicted=not repeats, why=repeats)
    noon = int(scaled["I_b"].values.argmax())
    for suffix, form in FORMS.items():
        first, second = scaled[f"Ex_total{suffix}"].values
        study.trend(
            f"Fig. 8: case i leads in overall exergy in the sunniest hours only, {form}",
            holds=first[noon] > second[noon] and (first < second).any(),
            ours=f"{first[noon]:.0f} against {second[noon]:.0f} W at the peak of the scaled day",
            calibrated=True,
            why="It rests on the calibrated sun."
            + ("" if suffix else " The paper counts electricity by eq. 13, which has its own row."),
        )


def _draw(hours: Any, *labels: tuple[str, str]) -> tuple[Any, list[Any]]:
    """A panel for each name and label, with a line for each case."""
    figure, axes = panels(HOUR, *(label for _, label in labels))
    for panel, (name, _) in zip(axes, labels, strict=True):
        for case, values in zip(CASES, hours[name].values, strict=True):
            panel.plot(hours["hour"], values, ".-", label=case)
    axes[0].legend()
    return figure, axes


def _data(hours: Any, *names: str) -> Any:
    return hours[[*names, "converged"]].drop_vars("step")


def _temperature_figures(study: eq.Study, hours: Any) -> None:
    study.section("The day and its temperatures", "Every figure is for our day, unscaled, and not the authors'.")
    figure, axes = panels(HOUR, "beam on the aperture [W/m²]", "air temperature [°C]")
    for panel, name in zip(axes, ("I_b", "T_a"), strict=True):
        panel.plot(hours["hour"], hours[name], ".-", color="C2")
    inputs = {HOUR: hours["hour"].values, "I_b [W/m^2]": hours["I_b"].values, "T_a [degC]": hours["T_a"].values}
    study.figure("Fig. 2", figure, "Beam radiation and air temperature while the sun shines.", pd.DataFrame(inputs))

    row = hours.assign({name: hours[name].mean("i", keep_attrs=True) for name in LAYERS})
    figure, axes = panels(HOUR, *["temperature [°C]"] * 2)
    for number, (panel, case) in enumerate(zip(axes, CASES, strict=True)):
        for name, (layer, style) in LAYERS.items():
            panel.plot(hours["hour"], row[name][number], style, label=layer)
        panel.set(title=case, ylim=axes[0].get_ylim())
    axes[0].legend()
    caption = "Temperatures under the modules, averaged over the row. Plate and water nearly coincide."
    study.figure("Fig. 3", figure, caption, _data(row, *LAYERS))

    figure, _ = _draw(hours, ("T_cN", "cell temperature [°C]"), ("eta_mN", "module efficiency [%]"))
    caption = "Mean cell temperature and module efficiency of the last collector."
    study.figure("Fig. 4", figure, caption, _data(hours, "T_cN", "eta_mN"))
    figure, _ = _draw(hours, ("T_foN", "outlet temperature [°C]"))
    study.figure("Fig. 5", figure, "Water leaving the last collector, on our day.", _data(hours, "T_foN"))


def _exergy_figures(study: eq.Study, hours: Any) -> None:
    study.section("Exergy and electricity", "Eq. 13 omits the concentration that eq. 1 has, so both forms are drawn.")
    figure, _ = _draw(hours, ("Ex_th", "thermal exergy [W]"))
    study.figure("Fig. 6", figure, "Exergy of the heat from the whole row.", _data(hours, "Ex_th"))
    for number, name, label in ((7, "P_el", "electric power"), (8, "Ex_total", "overall exergy")):
        names = [name + suffix for suffix in FORMS]
        figure, axes = _draw(hours, *((each, f"{label} [W]") for each in names))
        for panel, form in zip(axes, FORMS.values(), strict=True):
            panel.set(title=form, ylim=axes[0].get_ylim())
        study.figure(f"Fig. {number}", figure, f"{label.capitalize()} of the whole row.", _data(hours, *names))


def _wind(study: eq.Study) -> str:
    """Adds the section, and returns its finding."""
    winds, thicknesses = np.arange(9), [2, 10, 20]
    over = {"L_i": eq.Quantity(thicknesses, "cm"), "w_a": eq.Quantity(winds, "m/s")}
    data = eq.sweep(windy, over, outputs=["Q_u"])
    study.section(
        "Beyond the paper: wind and insulation",
        "The model tripathi_wind takes the U values from the appendix's formulas instead of Table I. This is case i at "
        "600 W/m², with air and inlet at 20 °C. The paper has a wind of 1 m/s and 10 cm of insulation.",
    )
    figure, (panel,) = panels("wind speed [m/s]", "heat [kW]")
    for thickness, heat in zip(thicknesses, data["Q_u"].values, strict=True):
        panel.plot(winds, heat / 1000, ".-", label=f"{thickness} cm")
    panel.legend(title="insulation")
    study.figure("Wind", figure, "Heat from the whole row against wind speed.", data)
    paper, blown, thick = (
        float(data["Q_u"].sel(w_a=w, L_i=L, method="nearest")) for w, L in ((1, 0.1), (5, 0.1), (1, 0.2))
    )
    return (
        f"A wind of 5 m/s instead of the paper's 1 m/s takes {100 * (1 - blown / paper):.0f} % of the heat in case i. "
        f"Twice the insulation adds {100 * (thick / paper - 1):.0f} %."
    )
