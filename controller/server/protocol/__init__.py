"""The OPC UA services that the server offers, over asyncua's encoding, secure channel and node store.

asyncua's own sessions and subscriptions are not used. They let anyone call, write and take over another's
subscription, accept a password on an open channel, and work through a large request without a pause. Here a
service exists only if `gateway.py` lists it. Nothing in this package knows the cell.
"""
