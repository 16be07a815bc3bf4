"""The plant's OPC UA face: a server for each device, in scaled real time, and a bench to upset it."""
