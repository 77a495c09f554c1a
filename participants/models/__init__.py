"""The built-in models, one a file. A file's name is the model's name."""
