"""The tray-planner command, one file per subcommand."""
