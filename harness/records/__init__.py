"""The stored record of a run: writing it, reading it, and verifying it."""
