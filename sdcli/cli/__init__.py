"""The command line: options, messages, progress and exit codes."""
