"""The OPC UA client side: one link per device."""
