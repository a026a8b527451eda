"""Usage: compare_with_spot.py AUTOMATA.hoa FORMULAS.ltl, with one formula for each automaton."""

import json
import sys
from pathlib import Path

import spot

totals = {"equivalent": 0, "our_states": 0, "spot_states": 0}
formulas = Path(sys.argv[2]).read_text().splitlines()
for ours, formula in zip(spot.automata(sys.argv[1]), formulas, strict=True):
    if not spot.are_equivalent(ours, spot.formula(formula)):
        sys.exit(f"the automata of {formula} differ")
    totals["equivalent"] += 1
    totals["our_states"] += max(ours.num_states(), 1)
    totals["spot_states"] += spot.translate(formula, "Buchi", "SBAcc", "small").num_states()
print(json.dumps(totals))
