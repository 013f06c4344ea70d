"""For how many of the misprinted formulas of tripathi and rosen `verify` proposes a correction without a hint."""

import eqmodel as eq

repaired = []
for name in ("tripathi", "rosen"):
    model = eq.load(name)
    for label, claim in model.claims.items():
        if claim.departure == "slip":
            repaired.append(bool(eq.verify(model, label).repairs))
            print(f"{name:<10}{label:<24}{'repaired' if repaired[-1] else 'no repair found'}", flush=True)
print(f"{sum(repaired)} of {len(repaired)} misprints repaired")
