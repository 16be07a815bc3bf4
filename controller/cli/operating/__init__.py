"""The commands of shift operators, which talk to the running cell."""
