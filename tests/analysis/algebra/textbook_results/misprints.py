"""Misprints of the results. Each replaces one piece of a claim's text."""

from dataclasses import dataclass, replace

from .problem import Result


@dataclass(frozen=True)
class Misprint:
    """A result with `printed` in place of `correct`. Calling it gives a new `Problem` with the false claim."""

    result: Result
    kind: str
    correct: str
    printed: str

    def __call__(self):
        problem = self.result()
        assert problem.claim.count(self.correct) == 1
        return replace(problem, claim=problem.claim.replace(self.correct, self.printed))


# By kind: the result, the correct text and the printed text.
TABLE = {
    "sign": [
        ("spherical_shell", "1/r_1 - 1/r_2", "1/r_1 + 1/r_2"),
        ("parallel_flow", "exp(-NTU", "exp(NTU"),
        ("wheatstone_bridge", "- R_4/", "+ R_4/"),
        ("block_on_incline", "+ mu", "- mu"),
        ("axial_dispersion", "exp(-a*Pe", "exp(a*Pe"),
        ("exchangers_in_counterflow", "**N - C_r", "**N + C_r"),
        ("rc_step", "V_0 - V_s", "V_0 + V_s"),
        ("thermometer_ramp", "+ b*tau", "- b*tau"),
    ],
    "swapped symbol": [
        ("composite_wall", "L_B/k_B", "L_B/k_A"),
        ("fin_prescribed_tip", "(T_L - T_inf)", "(T_L - T_b)"),
        ("transmittance_absorptance", "(1 - alpha)", "(1 - tau)"),
        ("radiation_shield", "1/eps_2", "1/eps_3"),
        ("venturi_flow", "A_2*sqrt", "A_1*sqrt"),
        ("laplace_plate", "sinh(pi*y/W)", "sinh(pi*y/H)"),
        ("consecutive_reactions", "C_A0*k_1", "C_A0*k_2"),
        ("damped_oscillator", "cos(omega_d*t)", "cos(omega_n*t)"),
    ],
    "lost factor": [
        ("cylindrical_wall", "2*pi*L", "2*L"),
        ("heat_removal_factor", "U_L*F_p", "U_L"),
        ("collectors_in_series", "(N*K)", "K"),
        ("couette_poiseuille", "(2*mu)", "mu"),
        ("fin_convective_tip", "h/(m*k)*cosh", "h/k*cosh"),
        ("stefan_ice_growth", "2*k", "k"),
    ],
    "extra factor": [
        ("critical_radius_cylinder", "k/h", "2*k/h"),
        ("projectile_range", "/g", "/(2*g)"),
        ("second_order_kinetics", "k*t", "k*C_0*t"),
    ],
    "wrong integer": [
        ("cylinder_with_generation", "4*k", "2*k"),
        ("sphere_with_generation", "6*k", "4*k"),
        ("beam_deflection", "384", "348"),
        ("covers_in_series", "2*N - 1", "2*N - 2"),
        ("tanks_in_series", "**N", "**(N - 1)"),
        ("thiele_sphere", "3/phi", "2/phi"),
    ],
    "wrong exponent": [
        ("otto_efficiency", "**(gamma - 1)", "**gamma"),
        ("beam_deflection", "L**4", "L**3"),
        ("axial_dispersion", "(1 + a)**2", "(1 + a)**3"),
        ("heat_equation_mode", "pi**2", "pi"),
    ],
    "swapped function": [
        ("block_on_incline", "mu*cos", "mu*sin"),
        ("projectile_range", "sin", "cos"),
        ("fin_adiabatic_tip", "/cosh", "/sinh"),
        ("shell_and_tube_effectiveness", "coth", "tanh"),
        ("thiele_sphere", "coth", "cot"),
        ("ntu_from_effectiveness", "log", "exp"),
        ("annular_fin", "besseli(0,", "besseli(1,"),
        ("sunset_hour_angle", "acos", "asin"),
        ("damped_oscillator", "sin(", "sinh("),
    ],
    "inside a function": [
        ("annular_fin", "besselk(0, m*r_1)", "besselk(0, m*r_2)"),
        ("thiele_cylinder", "besseli(1, phi)", "besseli(1, 2*phi)"),
        ("maximum_power_point", "exp(1)*", ""),
        ("wien_displacement", "LambertW(-5", "LambertW(5"),
        ("diode_with_resistor", "(V_s + I_s*R)", "(-V_s + I_s*R)"),
        ("sunset_hour_angle", "-tan(phi)", "tan(phi)"),
        ("forced_amplitude", "k - m", "k + m"),
        ("controlled_collector", "S - U_L", "S + U_L"),
        ("efficiency_at_maximum_power", "T_C/T_H", "T_H/T_C"),
        ("rl_sinusoid", "t - atan(omega*L/R)", "t - atan(R/(omega*L))"),
        ("draining_tank", "sqrt(g/2)", "sqrt(2*g)"),
    ],
    "lost brackets": [
        ("parallel_flow", "/(1 + C_r)", "/1 + C_r"),
        ("transmittance_absorptance", "(1 - alpha)*rho_d", "1 - alpha*rho_d"),
        ("brayton_pressure_ratio", "2*(gamma - 1)", "2*gamma - 1"),
        ("variable_conductivity", "(T_1**2 - T_2**2)", "T_1**2 - T_2**2"),
        ("lumped_cooling", "/(rho*V*c)", "/rho*V*c"),
    ],
}
