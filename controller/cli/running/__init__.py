"""The commands of whoever runs the daemon and looks after its files."""
