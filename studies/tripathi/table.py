"""The derived values in Table I of Tripathi, Tiwari and Tiwari, recomputed from its other values."""

from functools import partial

import eqmodel as eq
from equations.tripathi_wind import model as windy

CONDUCTANCE = "W/(m^2*K)"
OTHER_FLOW = "0.005 kg/s"


def check_table(study: eq.Study) -> None:
    """Conductances are held to 1 %, since the table gives U_tpa, from which they follow, to two digits."""
    row = partial(study.number, predicted=False)
    first, second = (eq.solve(study.model, {"pv_fraction": share}) for share in (0.25, 0.75))
    for name, value in {"PF_1": 37.82, "PF_2": 95.12, "PF_c": 98.42}.items():
        row(f"Table I: {name}", paper=f"{value} %", ours=first[name].to("percent"), within="0.1 %")
    for name, value in {"U_L1": 3.47, "U_Lm": 7.87, "U_Lc": 4.7}.items():
        row(f"Table I: {name}", paper=f"{value} {CONDUCTANCE}", ours=first[name], within="1 %")

    appendix = eq.solve(windy)
    why = "By the appendix's formula at 1 m/s; the model itself uses the table's value."
    for name, value in {"U_tca": 9.17, "U_tcp": 5.58, "U_tpa": 4.8}.items():
        row(f"Table I: {name}", paper=f"{value} {CONDUCTANCE}", ours=appendix[name], within="1 %", why=why)

    for name, value, share in (("F_Rm", 81.1, 1), ("F_Rc", 86.93, 0)):
        why = f"Ours is for case i, and {second[name].m_as('percent'):.1f} % for case ii, at the table's flow. "
        why += f"The table's value is for 1 m² and {OTHER_FLOW}."
        row(f"Table I: {name}", paper=f"{value} %", ours=first[name].to("percent"), within="0.1 %", why=why)
        other = eq.solve(study.model, {"pv_fraction": share, "m_f": OTHER_FLOW})
        row(
            f"Table I: {name}, for 1 m² and {OTHER_FLOW}",
            paper=f"{value} %",
            ours=other[name].to("percent"),
            within="0.1 %",
            calibrated=True,
            why="This point is not in the text: it was found from the two factors, and gives both.",
        )
