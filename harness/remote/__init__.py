"""A game between machines, over encrypted TCP."""
