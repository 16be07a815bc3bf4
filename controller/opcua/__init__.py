"""What all of the project's OPC UA servers and clients share: asyncua's workarounds, and certificates."""
