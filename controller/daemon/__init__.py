"""The daemon: runs the cell core in real time, between its journal, devices, solver and servers."""
