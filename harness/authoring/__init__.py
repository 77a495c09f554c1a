"""For a model's author: a starting point, and checks that say what to mend."""
