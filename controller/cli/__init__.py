"""The cellctl command."""
