"""The conditions that need a person. Each follows from the state, so an alarm ends when its cause does.

docs/alarms.md tells the person on call what each one means.
"""

from collections.abc import Iterator

from controller.cell.hold_ups import hold_ups
from controller.cell.live import Live
from controller.cell.records import checklist
from controller.cell.views.track import track_conditions
from controller.cell.work_in_hand import is_held_off
from controller.handshake import Health
from controller.planning.rolling import follows_the_work

SEVERITY = {
    "journal": 1000,
    "other-controller": 1000,
    "no-machine": 900,
    "restored": 900,
    "missing-carrier": 850,
    "command-in-doubt": 850,
    "unknown-carrier": 800,
    "stuck-carrier": 750,
    "lost-vehicle": 750,
    "blocked-track": 750,
    "no-room": 750,
    "down": 700,
    "unreachable": 700,
    "overdue": 650,
    "no-plan": 650,
    "held-up": 620,
    "missing-part": 620,
    "cutter": 600,
    "worn-cutter": 600,
    "castings": 600,
    "battery": 600,
    "retooling-proposed": 550,
    "material": 520,
    "late-orders": 520,
    "late-parts": 520,
    "shortfall": 500,
    "refused": 450,
    "no-forecast": 420,
    "clock": 400,
    "backup": 350,
    "misplaced-carrier": 300,
}
FORECAST_CODES = ("late-orders", "late-parts", "no-forecast")
#: Raised and cleared by the daemon, about itself or from its forecast.
DAEMON_CODES = ("journal", "other-controller", "clock", "backup", *FORECAST_CODES)

Condition = tuple[str, str, str]  # code, subject, message


def alarm_id(code: str, subject: str) -> str:
    return f"{code}:{subject}" if subject else code


def conditions(live: Live, now: float) -> Iterator[Condition]:
    yield from _of_devices(live)
    yield from _of_carriers(live, now)
    yield from _of_the_work(live, now)
    if live.traffic:
        yield from track_conditions(live, live.traffic, now)
    yield from _of_the_plan(live)
    if live.state.shelf or live.state.restore:
        yield from checklist.conditions(live)


def _of_devices(live: Live) -> Iterator[Condition]:
    for name, device in live.devices.items():
        status, work = device.status, device.open_command
        if device.link == "given up":
            yield (
                "unreachable",
                name,
                f"The link to {name} does not work: {device.lost_reason}. It gets no work meanwhile.",
            )
        if status is None:
            continue
        if status.health is not Health.UP:
            state = "in manual" if status.health is Health.MANUAL else "down"
            yield "down", name, f"{name} is {state}, and gets no work. Check its panel."
        if work and work.in_doubt:
            message = f"{name} no longer shows how its work on {work.command.carrier} ended."
            yield (
                "command-in-doubt",
                name,
                f"{message} See whether it was finished, then resolve the command.",
            )
        elif work and work.overdue and status.accepted < work.command.id:
            message = f"{name} has never accepted command {work.command.id}, so there is nothing to finish."
            yield "overdue", name, f"{message} Check its link and its program."
        elif work and work.overdue:
            what = f"its work on {work.command.carrier}" if work.command.carrier else "its retooling"
            what = "its drive" if work.command.path and not work.command.carrier else what
            yield "overdue", name, f"{name} is long overdue with {what}. Finish or abort it at the device."
        if device.refusal:
            yield "refused", name, f"{name} did not carry out a command: {device.refusal}. Check its panel."
        if device.broken:
            yield "cutter", name, f"{name} has lost {', '.join(device.broken)} from its magazine. Replace it."
        for index, shown in enumerate(status.places):
            if shown and shown not in live.carriers:
                place = live.layout.places_of[name][index]
                yield (
                    "unknown-carrier",
                    place,
                    f"{place} holds {shown}, which is not of this line. Take it away.",
                )
    for stand in live.overrides.blocked:
        message = f"Something unknown is on {stand}. Say which carrier it is, or take it away"
        yield "unknown-carrier", stand, f"{message} and clear the override blocked:{stand}."


def _of_carriers(live: Live, now: float) -> Iterator[Condition]:
    patience = live.line.supervision.overdue_minutes + live.settle_minutes
    for name, carrier in live.carriers.items():
        place = carrier.place
        if not place:
            if name in live.overrides.retired:
                continue
            message = f"{name} is no longer at {carrier.last_place}. Find it and say where it is."
            yield "missing-carrier", name, message
        elif carrier.last_place:
            message = f"{name} was found away from {carrier.last_place}, and goes on from where it is."
            yield "misplaced-carrier", name, message
        if (
            carrier.move
            or carrier.busy
            or now - carrier.placed_at < patience
            or place not in live.layout.sensors
        ):
            continue
        device = live.devices[live.layout.sensors[place][0]]
        if device.link == "up" and not live.carriers.is_confirmed(carrier):
            message = f"{name} was put down at {place}, but does not show there. Check that it is seated."
            yield "stuck-carrier", name, message
        elif place in live.layout.tables and not device.out and not live.overrides.paused:
            message = f"{name} is on {place} with no work to be done there. Move it to a buffer by hand."
            yield "stuck-carrier", name, message


def _of_the_work(live: Live, now: float) -> Iterator[Condition]:
    for subject, message in hold_ups(live, now):
        yield "held-up", subject, message
    for part, orders in live.demand.awaiting_material.items():
        for order, total in orders:
            if total > live.workpieces.supply(part):
                message = f"Order {order.id} must start now, but its material comes on {order.release}."
                yield (
                    "material",
                    order.id,
                    f"{message} Get it sooner and change the order, or warn of the delay.",
                )


def _of_the_plan(live: Live) -> Iterator[Condition]:
    planning, demand = live.state.planning, live.demand
    for name, part in live.state.parts.items():
        if part.no_castings_at is not None and demand.unstarted(name) > 0:
            yield "castings", name, f"Castings for part {name} have run out. Bring more to the station."
    if planning.failure:
        yield "no-plan", "", f"Planning failed, and the last plan stays in use: {planning.failure}"
    if planning.proposed:
        yield "retooling-proposed", "", "The plan proposes to move cutters. Accept or reject the retooling."
    if planning.plan is None:
        return
    if elsewhere := [f"{count} of part {part}" for part, count in planning.plan.elsewhere.items() if count]:
        yield (
            "shortfall",
            "",
            f"Today falls short by {', '.join(elsewhere)}. The limit is {planning.plan.limit}.",
        )

    stopped: dict[str, dict[str, None]] = {}
    # Where the magazines follow the work, cutters that are not in yet need nobody's attention.
    will_come = follows_the_work(live.layout) and not is_held_off(live, live.state.now)
    for setup, step in live.queues.stopped():
        if live.workpieces.in_process[setup.part] or demand.unstarted(setup.part) > 0:
            cutters = live.line.tooling.cutters[step.operation]
            working = (name for name in live.line.machines if step.on(name) and not live.devices[name].out)
            if will_come:
                slots = live.line.tooling.slots_of(cutters)
                has_machine = any(slots <= live.line.machines[name].slots for name in working)
            else:
                has_machine = any(cutters <= live.devices.magazine_to_be(name) for name in working)
            if not has_machine:
                stopped.setdefault(step.operation, {})[setup.part] = None
    for operation, parts in stopped.items():
        message = f"No working machine has the cutters for operation {operation}"
        yield "no-machine", operation, f"{message}, so part {', '.join(parts)} cannot be made."
