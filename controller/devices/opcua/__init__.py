"""The handshake over OPC UA: its tags, and the client that keeps one link to each device."""
