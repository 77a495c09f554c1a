"""Confinement of a party on Linux: Landlock for files, seccomp for the rest, and limits."""
