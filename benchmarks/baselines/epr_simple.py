"""epr_simple with no referee: one process, float64, blocks of 50,000. Draw, measure, tally."""

import numpy as np

TRIALS, BLOCK = 10_000_000, 50_000
ALICE, BOB = np.radians([0, 90]), np.radians([45, 135])

rng = np.random.default_rng()
counts = np.zeros(36, np.int64)
for _ in range(TRIALS // BLOCK):
    e, p = rng.uniform(0, 2 * np.pi, BLOCK), np.sin(np.pi / 2 * rng.random(BLOCK)) ** 2 / 2
    x, y = rng.integers(0, 2, (2, BLOCK))
    c, d = np.cos(e - ALICE[x]), -np.cos(e - BOB[y])
    a, b = (np.sign(c) * (np.abs(c) > p)).astype(int), (np.sign(d) * (np.abs(d) > p)).astype(int)
    counts += np.bincount(18 * x + 9 * y + 3 * a + b + 4, minlength=36)
product = np.outer([-1, 0, 1], [-1, 0, 1]).ravel()
print(counts.reshape(4, 9) @ product / (counts.reshape(4, 9) @ abs(product)) @ [-1, 1, -1, -1])
