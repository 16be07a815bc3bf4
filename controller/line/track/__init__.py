"""The track that vehicles drive on: its model, the LIF file that gives it, and its checks."""
