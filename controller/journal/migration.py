"""Reads a snapshot of an earlier format as today's. Events need nothing: every format replays the last's."""

from typing import Any

Json = dict[str, Any]


def migrate_state(state: Json) -> Json:
    """A journal keeps its older snapshot for a while, so the format is told from the snapshot itself."""
    return _from_format_1(state) if "stages" in state else state


def _from_format_1(state: Json) -> Json:
    """Format 1 knew only dedicated fixtures. Each type is now a pallet type and a setup of its name."""
    stages = state.pop("stages")
    state["trips"] = {name: trips for name, stage in stages.items() if (trips := stage.pop("trips"))}
    state["setups"] = {name: stage | {"rack_since": stage["delivered_at"]} for name, stage in stages.items()}
    state["overrides"] = state.pop("standing")
    for device in state["devices"].values():
        device["open_command"] = device.pop("job")
    for pallet in state["pallets"].values():
        pallet["type"], step = pallet.pop("fixture"), pallet.pop("step")
        pallet["faces"] = [
            {"index": index, "setup": pallet["type"], "serials": serials, "steps_done": step}
            for index, serials in enumerate(pallet.pop("mounts"))
            if serials
        ]
        if pallet["need"] in ("machine", "index"):
            pallet["need"] = "cycle"
    for tray in state["trays"].values():
        tray["setup"], tray["serials"] = tray.pop("fixture"), tray.pop("parts")
    for shelved in state["shelf"].values():
        shelved["setup"] = shelved.pop("fixture")
    return state
