import numpy as np

from bellgame.participants import Model


class Threshold(Model):
    """A sample entry: clicks when the particle lies within a random threshold."""

    def emit(self, n):
        return {"e": self.rng.uniform(0, 2 * np.pi, n), "p": self.rng.uniform(0, 0.5, n)}

    def measure(self, angle, hidden):
        c = np.cos(hidden["e"] - angle) * (1 if self.side == "alice" else -1)
        return np.sign(c) * (np.abs(c) > hidden["p"])
