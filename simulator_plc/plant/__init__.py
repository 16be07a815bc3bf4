"""The plant's physics. It keeps its own truth, and knows the controller only by the commands that it gets."""

from simulator_plc.plant.plant import Plant
from simulator_plc.plant.record import Activity, Handover, Refusal, Truth

__all__ = ["Activity", "Handover", "Plant", "Refusal", "Truth"]
