"""Everything that a person can ask of the cell. Each class is a method of `Cell.Overrides`.

The fields are the method's arguments, in order, and the docstrings are the descriptions that clients show.
A released method keeps its arguments, so a field that is added later has a default, and only a second method,
such as `AddOrder2`, takes it.
"""

from datetime import date
from typing import Annotated, ClassVar, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from controller.errors import CannotError
from controller.line.orders import Order

Role = Literal["viewer", "operator", "engineer"]
Text = Annotated[str, Field(min_length=1, max_length=200)]
LONGEST_MINUTES = 366 * 1440
Minutes = Annotated[float, Field(ge=0, le=LONGEST_MINUTES)]
Texts = Annotated[tuple[Text, ...], Field(max_length=1000)]
SetupNumber = Annotated[int, Field(ge=0, le=1_000_000)]
Quantity = Annotated[int, Field(ge=1, le=1_000_000)]


class RefusedError(CannotError):
    """An override that changes nothing. `unknown`: no such thing; `invalid`: senseless; `state`: not now."""

    def __init__(self, cause: Literal["unknown", "invalid", "state"], reason: str) -> None:
        super().__init__(reason)
        self.cause = cause


class Override(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)
    role: ClassVar[Role] = "operator"  # the least that may ask for it


class Pause(Override):
    """Send no new commands. Devices finish what they are doing."""


class Resume(Override):
    """End a pause or a drain."""


class Drain(Override):
    """Load no new castings, and finish every part in process."""


class SetMachineDown(Override):
    """Take a machine out of use until it is set up again, and replan without it."""

    machine: Text
    """The machine's name."""
    expected_minutes: Minutes
    """How long the outage should last; 0 if nobody knows."""


class SetMachineUp(Override):
    """Give a machine that was set down back to the line."""

    machine: Text
    """The machine's name."""


class SetDeviceDown(Override):
    """Take any device out of use until it is set up again."""

    device: Text
    """The device's name."""
    expected_minutes: Minutes
    """How long the outage should last; 0 if nobody knows."""


class SetDeviceUp(Override):
    """Give a device that was set down back to the line."""

    device: Text
    """The device's name."""


class ScheduleMaintenance(Override):
    """Keep a device out of use for a set time. The line works further ahead beforehand."""

    device: Text
    """The device's name."""
    start: AwareDatetime
    """When the maintenance starts."""
    minutes: Annotated[Minutes, Field(gt=0)]
    """How long it lasts."""


class HoldCarrier(Override):
    """Park a pallet or tray once its present step ends, and keep it there."""

    carrier: Text
    """The pallet or tray."""


class ReleaseCarrier(Override):
    """Let a held pallet or tray go on."""

    carrier: Text
    """The pallet or tray."""


class HoldPartType(Override):
    """Stop all work on one part type. Its carriers park once their present steps end."""

    part: Text
    """The part type."""


class ReleasePartType(Override):
    """Let work on a held part type go on."""

    part: Text
    """The part type."""


class ServeNext(Override):
    """Serve this pallet first at a station, whatever its level."""

    station: Text
    """The load/unload station."""
    pallet: Text
    """The pallet."""


class SendToMachine(Override):
    """Have a pallet's next operation run on this machine."""

    pallet: Text
    """The pallet."""
    machine: Text
    """A machine that holds the operation's cutters."""


class ForceInspection(Override):
    """Inspect a pallet at the end of its trip."""

    pallet: Text
    """The pallet."""


class WaiveInspection(Override):
    """Let a pallet end this trip without the inspection that is due. Each of its parts' records says so."""

    role = "engineer"
    pallet: Text
    """The pallet."""
    reason: Text
    """Why, for the record."""


class DeferInspections(Override):
    """While no inspector works, let sampled pallets go on, and inspect a later trip of their type instead."""

    role = "engineer"
    reason: Text
    """Why, for the record."""


class _OrderOverride(Override):
    order: Text
    """The order's id."""
    part: Text
    """The part type."""
    quantity: Quantity
    """How many parts."""
    due: date
    """The production day by whose end they must be finished, as 2027-01-31."""
    rush: bool
    """Whether it goes ahead of all other demand."""
    release: date | None = None
    """The day from whose start its material is there, as 2027-01-31; empty if it is there now."""
    priority: Annotated[int | None, Field(ge=-1_000_000, le=1_000_000)] = None
    """Its rank, a whole number; empty if it has none."""

    def as_order(self) -> Order:
        return Order(self.order, self.part, self.quantity, self.due, self.rush, self.release, self.priority)


class AddOrder(_OrderOverride):
    """Add an order. The same again is harmless; its id with other content is refused, unless cancelled."""


class ChangeOrder(_OrderOverride):
    """Change an open order."""


class CancelOrder(Override):
    """Cancel what is left of an open order."""

    order: Text
    """The order's id."""


class ImportOrders(Override):
    """Add or update many orders: all of them, or none if any is refused. Other orders stay as they are."""

    orders: tuple[Order, ...] = Field(min_length=1)
    """The orders."""
    dry_run: bool = False
    """True to be told what would change, and change nothing."""


class ReportScrap(Override):
    """Scrap a part in process or in quarantine. The line makes another."""

    serial: Text
    """The part's serial number."""


class QuarantinePart(Override):
    """Have a part set aside on the quarantine shelf. The line makes another."""

    serial: Text
    """The part's serial number."""


class ReturnPart(Override):
    """Bring a part back from quarantine. It rejoins at the first mount of a fixture."""

    serial: Text
    """The part's serial number."""


class ReportCutterChange(Override):
    """Say that a cutter has been changed for a new one, without the controller having asked."""

    machine: Text
    """The machine's name."""
    cutter: Text
    """The cutter, such as T12, or T12#2 for its sister."""


class CorrectCutterLife(Override):
    """Set the life that a cutter has left."""

    machine: Text
    """The machine's name."""
    cutter: Text
    """The cutter, such as T12, or T12#2 for its sister."""
    minutes: Minutes
    """The cutting that it can still do; 0 to have it changed."""


class CorrectStock(Override):
    """Set the count of finished parts on hand."""

    role = "engineer"
    part: Text
    """The part type."""
    quantity: Annotated[int, Field(ge=0, le=1_000_000)]
    """The parts counted."""


class LocateCarrier(Override):
    """Say where a pallet or tray really is."""

    role = "engineer"
    carrier: Text
    """The pallet or tray."""
    place: Text
    """Where it is, such as STAND-07 or MSR-4.out."""


class RetireCarrier(Override):
    """Take an empty pallet or tray off the line, until it or another of its name is brought in."""

    role = "engineer"
    carrier: Text
    """The pallet or tray."""
    reason: Text
    """Why, for the record."""


class BringInCarrier(Override):
    """Put a retired pallet or tray, or its replacement, back to work. It must be empty."""

    role = "engineer"
    carrier: Text
    """The pallet or tray."""
    place: Text
    """Where it has been put, such as STAND-07."""


class CorrectFace(Override):
    """Say what is really on one face of a pallet. With parts, the pallet then counts as not yet washed."""

    role = "engineer"
    pallet: Text
    """The pallet."""
    face: Annotated[int, Field(ge=1, le=10_000)]
    """The face or mount, counted from 1."""
    setup: SetupNumber
    """The number of the setup that the parts are in."""
    steps_done: Annotated[int, Field(ge=0, le=10_000)]
    """How many of its steps they have had."""
    revision: Annotated[str, Field(max_length=200)]
    """Of the routing that they began on; empty if the records have that, or it is the present one."""
    serials: Texts
    """Their serial numbers; none if the face is empty."""


class CorrectTrip(Override):
    """Say how far a pallet has come after its last machining step."""

    role = "engineer"
    pallet: Text
    """The pallet."""
    washed: bool
    """Whether it has been washed on this trip."""
    inspected: bool
    """Whether it has been inspected on this trip."""


class CorrectTray(Override):
    """Say what is really on a tray."""

    role = "engineer"
    tray: Text
    """The tray."""
    setup: SetupNumber
    """The number of the setup that the parts have come off."""
    worked: bool
    """Whether they have had their manual work."""
    serials: Texts
    """Their serial numbers; none if the tray is empty."""


class CorrectRack(Override):
    """Say what is really on a rack."""

    role = "engineer"
    rack: Text
    """The rack, which is named after the setup that its parts have come off."""
    serials: Texts
    """Their serial numbers; none if the rack is empty."""


class AccountForParts(Override):
    """Say what became of parts that have left the cell without the records showing it."""

    role = "engineer"
    finished: bool
    """True if they were finished, and so join the stock; false if they were scrapped."""
    serials: Texts
    """Their serial numbers."""


class ConfirmRecords(Override):
    """After a restore of the journal, tick off items of the checklist whose records are right."""

    role = "engineer"
    items: Texts
    """Their ids, or the one word all."""


class LocateVehicle(Override):
    """Say where a vehicle on a track has been pushed to. All else that it held is freed for the others."""

    vehicle: Text
    """The vehicle's name."""
    node: Annotated[str, Field(max_length=200)]
    """The node at which it stands; empty if it is off the track."""


class CloseEdge(Override):
    """Keep vehicles off an edge of the track, in both directions. One that has it released may still pass."""

    edge: Text
    """Its id in the LIF file."""


class OpenEdge(Override):
    """Let vehicles use a closed edge again."""

    edge: Text
    """Its id in the LIF file."""


class ResolveCommand(Override):
    """Say what became of a command that a device forgot, or that a dead device cannot report on."""

    role = "engineer"
    device: Text
    """The device's name."""
    done: bool
    """True if the work was completed; false to have it ordered again."""
    castings_short: Annotated[int, Field(ge=0, le=10_000)]
    """For a station's completed visit: how many of its castings did not go on. Otherwise 0."""


class SetPlantTime(Override):
    """Put plant time right, forwards or backwards. Stock, orders and parts in process stay as they are."""

    role = "engineer"
    time: AwareDatetime
    """The true time, with which the computer's clock must agree."""
    stopped: bool
    """True if the cell really stood for the days that are skipped, so that their standing demand is owed."""


class Reload(Override):
    """Take up the changed cell.toml and sheets that the daemon was started with: all of it, or nothing."""

    role = "engineer"
    dry_run: bool
    """True to be told what would change, and change nothing."""


class Replan(Override):
    """Solve the loading again now."""


class AcceptRetooling(Override):
    """Start the proposed retooling."""


class RejectRetooling(Override):
    """Drop the proposed retooling, and plan with the cutters in place."""


class ClearOverride(Override):
    """Withdraw a standing override."""

    id: Text
    """Its id in the list of standing overrides."""


class AcknowledgeAlarm(Override):
    """Confirm that someone has seen an alarm."""

    alarm: Text
    """The alarm's id."""
    comment: Annotated[str, Field(max_length=1000)]
    """A note for the record; may be empty."""


class CommentOnAlarm(Override):
    """Put a note on an alarm, in place of the last one, without acknowledging it."""

    alarm: Text
    """The alarm's id."""
    comment: Annotated[str, Field(min_length=1, max_length=1000)]
    """The note."""


def _leaves(base: type[Override]) -> list[type[Override]]:
    return [leaf for kind in base.__subclasses__() for leaf in _leaves(kind) or [kind]]


OVERRIDES = {kind.__name__: kind for kind in _leaves(Override)}
