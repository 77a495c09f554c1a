"""epr_clocked with no referee: one process, float64, blocks of 50,000, sort and searchsorted."""

import numpy as np

TRIALS, BLOCK, WINDOW = 10_000_000, 50_000, 1e-4
ANGLES = np.radians([[0, 90], [45, 135]])

rng = np.random.default_rng()
counts = np.zeros(8, np.int64)
for _ in range(TRIALS // BLOCK):
    time = np.cumsum(0.014 + 0.07 * rng.beta(1.05, 4.95, BLOCK))
    e, q = rng.uniform(0, 2 * np.pi, BLOCK), 2 / np.sqrt(1 + 3 * rng.random(BLOCK)) - 1
    wings = []
    for angles, sign in zip(ANGLES, (1, -1), strict=True):
        setting = rng.integers(0, 2, BLOCK)
        c = sign * np.cos(e - angles[setting])
        click = time + 0.03 * np.pi * np.maximum(rng.uniform(0.999, 1.001, BLOCK) * q - abs(c), 0)
        order = np.argsort(click)
        wings.append((click[order], setting[order], c[order] > 0))
    (alice, x, a), (bob, y, b) = wings
    j = np.minimum(np.searchsorted(bob, alice - WINDOW), BLOCK - 1)
    i = np.flatnonzero(abs(bob[j] - alice) < WINDOW)
    counts += np.bincount(4 * x[i] + 2 * y[j[i]] + (a[i] == b[j[i]]), minlength=8)
print(counts.reshape(4, 2) @ [-1, 1] / counts.reshape(4, 2).sum(axis=1) @ [-1, 1, -1, -1])
