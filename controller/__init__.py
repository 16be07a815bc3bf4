"""cellctl: a cell controller and planner for flexible manufacturing systems."""
