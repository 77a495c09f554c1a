"""One game, from its options to its result."""
