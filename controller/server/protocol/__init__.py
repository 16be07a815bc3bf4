"""The OPC UA services that the server offers. Nothing in this package knows the cell.

asyncua does the encoding, the cryptography, the secure channel, the standard nodes and the search through
references. Its request processor, sessions and subscriptions are not used, for two reasons.

Security. They are open unless closed: they take a password on an unencrypted channel, check the certificate
that a client claims instead of the one it proves, number their session tokens in order, and let any session
delete or take over another's subscriptions. Closing that means overriding nearly every service, and a service
added by a later release would be open again. Here a service exists only if `gateway.py` lists it.

Latency. The server shares its event loop with dispatch. asyncua works through a request without a pause, and
copies and encodes each changed value once for every subscriber. Here a value is encoded once
(`sample.Sample`) and all work is cut into slices of a millisecond (`pace.Pace`).

Only what a read-only address space with methods and alarms needs is here: no history, no queries and no
aggregates. docs/operator-server.md says where it departs from the standard.
"""
