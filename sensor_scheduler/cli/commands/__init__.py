"""One module per subcommand. Each has a function `run` that takes the parsed arguments."""
