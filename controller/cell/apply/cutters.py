"""What cycles, retoolings, reports and operators do to the life of cutters."""

from controller.cell.commands import is_renewal, steps_in
from controller.cell.live import Live
from controller.cell.state.carriers import Face, Pallet
from controller.handshake import Action, Command, Result, Status
from controller.line.setups import Setup, Step

#: A machine that refuses to have worn cutters changed gets on with what it can for this long.
PAUSE_MINUTES = 60.0


def cycle_began(live: Live, machine: str, pallet: Pallet, command: Command) -> None:
    if not live.magazines.spare[machine]:
        return
    faces: dict[tuple[Setup, Step], list[Face]] = {}
    for face, step in steps_in(live.layout, pallet, command):
        faces.setdefault((live.layout.setups[face.setup], step), []).append(face)
    minutes: dict[str, float] = {}
    for (_, step), own in faces.items():
        for tool, each in live.queues.wear_of(pallet, step, own).items():
            minutes[tool] = minutes.get(tool, 0.0) + each
    live.magazines.begin_cycle(machine, minutes)
    live.queues.reconsider(machine)


def command_ended(live: Live, machine: str, command: Command, at: float, *, done: bool) -> None:
    magazine, status = live.magazines[machine], live.devices[machine].status
    result = status.result if status and status.finished == command.id else None
    if command.action is Action.RETOOL:
        if done:
            live.magazines.renew(machine, live.devices.magazine(machine).intersection(command.put_on))
        elif is_renewal(command) and result is not None:
            magazine.not_before = at + PAUSE_MINUTES
        if is_renewal(command):
            _note_missing(live, machine, command)
        live.queues.reconsider(machine)
        return
    if magazine.cutting:
        # Nobody knows how far a cycle got that was given up or forgotten, so all of it counts.
        live.magazines.end_cycle(machine, has_cut=result in (None, Result.OK, Result.ABORTED))
        live.queues.reconsider(machine)
    if result is Result.NO_CUTTERS and magazine.covered:
        magazine.covered = []  # this machine wants every copy
        live.queues.retool(machine)


def _note_missing(live: Live, machine: str, command: Command) -> None:
    """A worn cutter that came out, with no new one put in, is as good as broken."""
    if missing := set(command.put_on) - live.devices.magazine(machine):
        device = live.devices[machine]
        device.broken = tuple(sorted(missing.union(device.broken)))
        live.magazines.refit(machine, missing)
        live.queues.retool(machine)
        live.replan(f"{machine}'s magazine changed")


def lives_reported(live: Live, machine: str, status: Status, before: Status | None) -> None:
    is_news = before is None or (status.lives, status.magazine) != (before.lives, before.magazine)
    if is_news or live.devices[machine].link != "up":
        live.magazines.hear(machine)
        live.queues.reconsider(machine)
        live.agenda.focus.devices[machine] = None


def corrected(live: Live, machine: str, cutter: str, minutes: float | None) -> None:
    """None for a new cutter."""
    if minutes is None:
        live.magazines.renew(machine, [cutter])
    else:
        live.magazines.correct(machine, cutter, minutes)
    live.magazines[machine].not_before = 0.0
    live.queues.reconsider(machine)
