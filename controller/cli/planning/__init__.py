"""The commands of planners, which work on files."""
