"""Putting the records right: where parts really are, and the checklist that follows a restore."""
