"""Overrides in a sentence, for the caller's answer, the list of standing overrides and the history."""

from controller.cell import overrides as o
from controller.line.calendar import local_time
from controller.line.model import Line

_SENTENCES: dict[type[o.Override], str] = {
    o.Pause: "The line is paused",
    o.Resume: "The line is running",
    o.Drain: "The line is draining",
    o.SetMachineDown: "{machine} is set down",
    o.SetMachineUp: "{machine} is set up",
    o.SetDeviceDown: "{device} is set down",
    o.SetDeviceUp: "{device} is set up",
    o.ScheduleMaintenance: "{device} has maintenance at {start:%Y-%m-%d %H:%M} for {minutes:g} min",
    o.HoldCarrier: "{carrier} is held",
    o.ReleaseCarrier: "{carrier} is released",
    o.HoldPartType: "Part {part} is held",
    o.ReleasePartType: "Part {part} is released",
    o.ServeNext: "{station} serves {pallet} next",
    o.SendToMachine: "{pallet} goes to {machine} for its next operation",
    o.ForceInspection: "{pallet} is to be inspected",
    o.WaiveInspection: "{pallet} is not inspected on this trip ({reason})",
    o.DeferInspections: "Inspections are deferred while no inspector works ({reason})",
    o.ReportScrap: "{serial} is scrapped",
    o.QuarantinePart: "{serial} is quarantined",
    o.ReturnPart: "{serial} is back from quarantine",
    o.ReportCutterChange: "{machine} has a new {cutter}",
    o.CorrectCutterLife: "{cutter} in {machine} has {minutes:g} min of life left",
    o.CorrectStock: "The stock of part {part} is {quantity}",
    o.LocateCarrier: "{carrier} is at {place}",
    o.RetireCarrier: "{carrier} is retired ({reason})",
    o.BringInCarrier: "{carrier} is brought in at {place}",
    o.CorrectFace: "Face {face} of {pallet} holds {serials}",
    o.CorrectTrip: "{pallet} is {washed} and {inspected}",
    o.CorrectTray: "{tray} holds {serials}",
    o.CorrectRack: "Rack {rack} holds {serials}",
    o.AccountForParts: "{finished}: {serials}",
    o.ConfirmRecords: "Checked: {items}",
    o.LocateVehicle: "{vehicle} is {node}",
    o.CloseEdge: "Edge {edge} is closed",
    o.OpenEdge: "Edge {edge} is open",
    o.ResolveCommand: "{device}'s command counts as {done}",
    o.SetPlantTime: "Plant time is set to {time:%Y-%m-%d %H:%M}",
    o.Replan: "A new plan is asked for",
    o.AcceptRetooling: "The retooling is accepted",
    o.RejectRetooling: "The retooling is rejected",
    o.ClearOverride: "Override {id} is cleared",
    o.AcknowledgeAlarm: "Alarm {alarm} is acknowledged",
    o.CommentOnAlarm: "Alarm {alarm} has a new note ({comment})",
}


def describe(line: Line, override: o.Override) -> str:
    values, extra = dict(override), ""
    values |= {name: ", ".join(it) or "nothing" for name, it in override if name in ("serials", "items")}
    match override:
        case o.CorrectFace() if override.serials:
            extra = f" (setup {override.setup}, steps done: {override.steps_done})"
        case o.CorrectTray() if override.serials:
            extra = f" (from setup {override.setup}, {'after' if override.worked else 'before'} manual work)"
        case o.CorrectTrip():
            values |= {name: name if values[name] else f"not {name}" for name in ("washed", "inspected")}
        case o.AccountForParts():
            values["finished"] = "Finished" if override.finished else "Scrapped"
        case o.ScheduleMaintenance():
            values["start"] = local_time(line.calendar, override.start.timestamp() / 60)
        case o.AddOrder() | o.ChangeOrder() | o.CancelOrder() | o.ImportOrders():
            return "The orders are changed."  # the order book words these itself
        case o.SetPlantTime():
            values["time"] = local_time(line.calendar, override.time.timestamp() / 60)
        case o.LocateVehicle():
            values["node"] = f"at {override.node}" if override.node else "off the track"
        case o.ResolveCommand():
            values["done"] = "done" if override.done else "not done"
        case o.SetMachineDown() | o.SetDeviceDown() if override.expected_minutes:
            extra = f" for about {override.expected_minutes:g} min"
        case o.AcknowledgeAlarm() if override.comment:
            extra = f" ({override.comment})"
    return f"{_SENTENCES[type(override)].format_map(values)}{extra}."
