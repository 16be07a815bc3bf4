"""How commands print what they have found."""
