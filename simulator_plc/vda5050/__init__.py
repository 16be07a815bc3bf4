"""The mock plant's vehicles as they appear on an MQTT broker."""
