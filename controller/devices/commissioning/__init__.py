"""Tools for connecting a real device: a survey of its tags, a trial of its handshake, and the tag list."""
