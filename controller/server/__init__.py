"""The operator's OPC UA server: address space, overrides, accounts and alarms."""
