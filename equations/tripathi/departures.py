"""Where the model departs from Tripathi, Tiwari and Tiwari: misprints, their approximations and our choices."""

import eqmodel as eq

# name: (as printed, as used, why)
MISPRINTS = {
    "plate_balance": (
        "Eq. 2 ends in U_tpa (T_p - T_f), with alpha_c for the plate and A_am in the transfer terms",
        "U_tpa (T_p - T_a) A_rm, alpha_p and A_rm",
        "The last term lacks its area, and the appendix follows only from the corrected balance.",
    ),
    "fluid_balance": ("Eq. 3 has both A_rm and b dx", "b dx alone", "The area appears twice."),
    "inlet_symbol": ("Eq. 4 and 5 end in T_f", "The inlet temperature", "That is the initial condition stated."),
    "first_outlet": ("Eq. 6 carries the sum over N collectors", "No sum", "It holds only for N = 1."),
    "U_L1": ("U_tcp + U_tcp in the denominator", "U_tcp + U_tca", "As printed it is 4.59; Table I has 3.47."),
    "missing_rho": ("No rho in the (alpha tau) terms, alpha, beta or X", "With rho", "Eq. 1 and 2 have it."),
    "alpha_tau_m": ("(alpha tau)_m,eff uses term 1 twice", "Term 2 + PF_1 term 1", "The plate absorbs term 2."),
    "F_Rm": ("A_m F_Rm is divided by U_Lc", "By U_Lm", "It belongs to the module."),
    "reference_temperature": ("Eq. 11 divides T_0 by a conductance", "T_0 stands alone", "The units disagree."),
    "beta_factor": (
        "beta has the factor alpha_c",
        "Without it",
        "beta stands for the power that the cells give off, which eq. 1 does not multiply by their absorptance.",
    ),
    "X_sum": (
        "The last term of X is one product",
        "A sum: the last module's own gain, and that of the collectors before it",
        "As printed it has an area too many.",
    ),
    "concentration": (
        "Eq. 13 leaves out rho A_a/A_r",
        "P_el has it; P_el_printed does not",
        "Eq. 1 takes 1.68 times as much power out of the cells as eq. 13 reports.",
    ),
    "undefined_terms": (
        "(A F_R alpha tau)_1 and (A F_R U_L)_1 are never defined; K_K stands for K_p",
        "AFRtau_1 and AFRUL_1 are derived from the balances",
        "Eq. 6 and 7 need them.",
    ),
    "removal_factors": (
        "Table I lists F_rm and F_rc, 81.10 and 86.93 %, beside a flow of 0.012 kg/s",
        "The appendix's formulas at the flow and areas in use",
        "The two belong to another operating point: the formulas give them for 1 m² and 0.005 kg/s.",
    ),
}

# name: (theirs, ours, why, error in case i at the default values)
APPROXIMATIONS = {
    "same_efficiency": (
        "Eq. 7 and 11 take one cell efficiency for all collectors",
        "Eq. 10 in each collector; the exact outlet is the claim outlet_exact",
        "Cells grow warmer along the row. Eq. 7 is exact for beta_0 = 0, and eq. 11 for N = 1.",
        "In case i at 600 W/m², eq. 7 is within 0.073 K whichever collector's efficiency it takes, "
        "and eq. 11 is low by 0.011 % of itself",
    ),
    "arithmetic_mean": (
        "beta, gamma, X, Y and Z average the water as (inlet + outlet)/2",
        "The true mean along the flow, phi = F_Rm/F' in place of (1 + K_m)/2",
        "The water warms almost linearly under one module. The error grows with its area and as the flow falls.",
        "In case i, gamma is 0.58 % high, Y 0.0023 % low and Z 0.012 % high; in case ii gamma is 1.8 % high",
    ),
    "upward_loss": (
        "U_tpa holds a path through the front, and the plate under the module also loses heat through the cells",
        "The same",
        "Under the module the front then counts twice, which raises the loss. Table I's U_Lm needs it so.",
        "Case i at 600 W/m² gives 3405 W of heat with Table I's U values, and 3580 W if the front counts once; "
        "with the appendix's formulas, 3417 W and 3594 W",
    ),
}


def add_departures(model: eq.Model) -> None:
    for name, (printed, used, why) in MISPRINTS.items():
        model.erratum(name, printed=printed, used=used, why=why)
    for name, (printed, used, why, error) in APPROXIMATIONS.items():
        model.erratum(name, printed=printed, used=used, why=why, kind="approximation", error=error)
    model.erratum(
        "glazed_section",
        printed="No balance for the glazed section, and no formula for its (alpha tau)",
        used="The glazed plate absorbs rho alpha_p tau_g I_b A_a/A_r and loses heat through U_tpa",
        why="It gives the appendix's PF_c and Table I's U_Lc. Nothing in the text checks the absorbed light.",
        kind="choice",
    )
