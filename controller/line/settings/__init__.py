"""The sections of the configuration that tune the controller rather than describe the line."""
