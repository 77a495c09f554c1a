"""The subcommands, one a file. Each defines `command`."""
