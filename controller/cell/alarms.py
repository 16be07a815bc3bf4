"""The conditions that need a person. Each follows from the state, so an alarm ends when its cause does.

docs/alarms.md tells the person on call what each one means.
"""

from collections.abc import Iterator

from controller.cell.situation import magazine_to_be
from controller.cell.world import World
from controller.handshake import Health

SEVERITY = {
    "journal": 1000,
    "other-controller": 1000,
    "no-machine": 900,
    "missing-carrier": 850,
    "command-in-doubt": 850,
    "unknown-carrier": 800,
    "stuck-carrier": 750,
    "down": 700,
    "unreachable": 700,
    "overdue": 650,
    "no-plan": 650,
    "cutter": 600,
    "castings": 600,
    "retooling-proposed": 550,
    "shortfall": 500,
    "refused": 450,
    "clock": 400,
    "backup": 350,
    "misplaced-carrier": 300,
}
#: Raised and cleared by the daemon, about itself.
DAEMON_CODES = ("journal", "other-controller", "clock", "backup")

Condition = tuple[str, str, str]  # code, subject, message


def alarm_id(code: str, subject: str) -> str:
    return f"{code}:{subject}" if subject else code


def conditions(world: World, now: float) -> Iterator[Condition]:
    yield from _of_devices(world)
    yield from _of_carriers(world, now)
    yield from _of_the_plan(world)


def _of_devices(world: World) -> Iterator[Condition]:
    for name, device in world.devices.items():
        status, job = device.status, device.job
        if device.link == "given up":
            yield (
                "unreachable",
                name,
                f"{name} cannot be reached ({device.lost_reason}). Check it and its network.",
            )
        if status is None:
            continue
        if status.health is not Health.UP:
            state = "in manual" if status.health is Health.MANUAL else "down"
            yield "down", name, f"{name} is {state}, and gets no work. Check its panel."
        if job and job.in_doubt:
            message = f"{name} no longer shows how its work on {job.command.carrier} ended."
            yield (
                "command-in-doubt",
                name,
                f"{message} See whether it was finished, then resolve the command.",
            )
        elif job and job.overdue and status.accepted < job.command.id:
            message = f"{name} has never accepted command {job.command.id}, so there is nothing to finish."
            yield "overdue", name, f"{message} Check its link and its program."
        elif job and job.overdue:
            what = f"its work on {job.command.carrier}" if job.command.carrier else "its retooling"
            yield "overdue", name, f"{name} is long overdue with {what}. Finish or abort it at the device."
        if device.refusal:
            yield "refused", name, f"{name} did not carry out a command: {device.refusal}. Check its panel."
        if device.broken:
            yield "cutter", name, f"{name} has lost {', '.join(device.broken)} from its magazine. Replace it."
        for index, shown in enumerate(status.places):
            if shown and shown not in world.carriers:
                place = world.layout.places_of[name][index]
                yield (
                    "unknown-carrier",
                    place,
                    f"{place} holds {shown}, which is not of this line. Take it away.",
                )
    for stand in world.blocked:
        message = f"Something unknown is on {stand}. Say which carrier it is, or take it away"
        yield "unknown-carrier", stand, f"{message} and clear the override blocked:{stand}."


def _of_carriers(world: World, now: float) -> Iterator[Condition]:
    patience = world.line.supervision.overdue_minutes + world.settle_minutes
    for name, carrier in world.carriers.items():
        place = carrier.place
        if not place:
            message = f"{name} is no longer at {carrier.last_place}. Find it and say where it is."
            yield "missing-carrier", name, message
        elif carrier.last_place:
            message = f"{name} was found away from {carrier.last_place}, and goes on from where it is."
            yield "misplaced-carrier", name, message
        if carrier.move or carrier.busy or now - carrier.placed_at < patience or place not in world.sensors:
            continue
        device = world.devices[world.sensors[place][0]]
        if device.link == "up" and not world.is_confirmed(carrier):
            message = f"{name} was put down at {place}, but does not show there. Check that it is seated."
            yield "stuck-carrier", name, message
        elif place in world.layout.tables and not device.out and not world.paused:
            message = f"{name} is on {place} with no work to be done there. Move it to a buffer by hand."
            yield "stuck-carrier", name, message


def _of_the_plan(world: World) -> Iterator[Condition]:
    planning, ledger = world.state.planning, world.ledger
    for name, part in world.state.parts.items():
        if part.no_castings_at is not None and ledger.unstarted(name) > 0:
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

    for operation, parts in world.layout.parts_by_operation.items():
        if any(not world.devices[name].out for name in world.servers["machine", operation]):
            continue
        cutters = world.line.tooling.cutters[operation]
        working = (name for name in world.line.machines if not world.devices[name].out)
        stopped = [part for part in parts if ledger.in_process[part] or ledger.unstarted(part) > 0]
        if stopped and not any(cutters <= magazine_to_be(world, name) for name in working):
            message = f"No working machine has the cutters for operation {operation}"
            yield "no-machine", operation, f"{message}, so part {', '.join(stopped)} cannot be made."
