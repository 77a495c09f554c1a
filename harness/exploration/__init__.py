"""Curves and sweeps: the refereed game, played to look at a model. They give no verdict."""
