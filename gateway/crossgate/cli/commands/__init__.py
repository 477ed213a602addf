"""One module for each command, named after it. Each has a `command`: a function, or a Typer group."""
