"""A simulated plant with its own truth, behind OPC UA servers or in virtual time."""
