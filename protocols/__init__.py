"""The rules of the game, as pure functions and values. Internal: nothing here does I/O."""
