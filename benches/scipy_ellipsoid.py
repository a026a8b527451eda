"""What an engineer would write in place of hyp: an invariant ellipsoid, in floating point.

It reads a loop as JSON, and prints the least bound on the first state over a grid of rates.
"""

import json
import sys
from pathlib import Path

import numpy as np
from scipy.linalg import solve_discrete_lyapunov  # type: ignore[import-untyped]

matrix, gains = map(np.array, json.loads(Path(sys.argv[1]).read_text()))
slowest = max(abs(np.linalg.eigvals(matrix))) ** 2
bounds = []
for rate in np.linspace(slowest, 1, 12)[1:-1]:
    spread = 0.01 * np.outer(gains, gains) / (1 - rate) + 1e-9 * np.eye(len(gains))
    bounds.append(solve_discrete_lyapunov(matrix / rate**0.5, spread)[0, 0] ** 0.5)
print(min(bounds))
