"""Many entries under one set of rules, ranked in leagues."""
