"""The cell core: live state, the events that change it, and the decisions. No I/O, no clock."""
