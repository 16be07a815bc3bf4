"""The plant against the real cell core, in virtual time and with no sockets."""
