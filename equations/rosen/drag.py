"""The drag of thin fins that stand across a channel. Rosen and Kumar have no pressure loss, so this law is ours.

The air passes through the gap under each fin. Losses are counted in velocity heads of that gap, rho v^2 / 2.

A lone fin is a sharp slot. Its jet contracts, to `jet` times the speed in the gap, and widens again to fill the
channel, whose speed is `opening` times that in the gap. By Borda and Carnot it loses (jet - opening)^2.

Between close fins the jet cannot widen, and skims over the air that they trap. That air and the opposite wall hold it
back with a stress of `shear` of its own velocity heads. Momentum over one pitch gives shear * jet^2 * pitch / gap.

The first fin loses as a lone one. For later fins the two losses are added as reciprocals, so the smaller dominates.
This is a rough estimate, for turbulent flow. Vermes's law for labyrinth seals gives nearly twice as much for the
paper's fins, and no measurement on such a heater checks it.
"""

import sympy as sp


def contracted_speed(opening: sp.Expr) -> sp.Expr:
    """`opening` is the gap over the channel's height. Rennels's fit, as given in fluids.contraction_sharp."""
    return 1 + 0.622 * (1 - 0.215 * opening - 0.785 * opening ** sp.Rational(5, 2))


def fin_row_loss(count: sp.Expr, opening: sp.Expr, gap_over_pitch: sp.Expr, shear: sp.Expr) -> sp.Expr:
    """The loss of `count` fins in a row. It is 0 where count and gap_over_pitch are, as without fins."""
    jet = contracted_speed(opening)
    first = (jet - opening) ** 2
    later = first / (1 + first * gap_over_pitch / (shear * jet**2))
    return first + (count - 1) * later
