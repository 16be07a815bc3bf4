"""What the controller and a device say to each other. docs/handshake.md is the full specification.

The controller writes one command at a time; the device keeps a latched status. Nothing is a pulse, so a
reader that misses any number of changes still learns all it needs from the latest status.

- A device takes a command when its id is above `accepted` and its `boot` equals the device's boot count.
  It ignores any other, so sending a command again is harmless.
- It sets `accepted` at once. When the command has ended, well or badly, it sets `result`, `loaded` and
  `rejects`, and `finished`. A refusal is a command that ends at once, with nothing done.
- Work interrupted by a fault resumes after the repair. The exception is a vehicle that faults before it
  has picked: it ends the move as ABORTED, so that another can take it.
- A restart raises the boot count. A device that keeps its ids over a restart carries on. One that cannot
  shows both as 0, and the controller works out from the places, or asks an operator, what became of it.

On a track, a vehicle's command also has a path, of which it may drive only what is released.

- The controller releases more by sending the same command again with a higher `released`, or with
  `cut_short` set. Nothing else in it ever changes. The vehicle takes those two from any command whose id
  equals `accepted`, whatever its `boot`. Neither goes back, so a late copy is harmless.
- A vehicle that is up and has no command stands at `node`. If it stands anywhere else, `node` is empty.
"""

from dataclasses import dataclass
from enum import IntEnum, StrEnum


class Kind(StrEnum):
    MACHINE = "machine"
    INDEXER = "indexer"
    WASHER = "washer"
    INSPECTOR = "inspector"
    STATION = "station"
    BENCH = "bench"
    VEHICLE = "vehicle"


class Action(IntEnum):
    #: Vehicle: take `carrier` from `source` to `destination`. A source that is the vehicle's own name means
    #: that the carrier is already aboard.
    MOVE = 1
    #: Machine, indexer, washer, inspector, bench: work on `carrier`. A machine or indexer takes the pallet
    #: from its input buffer, or resumes it if it is on the table, and finishes only once it is in the output
    #: buffer; a pallet gets there only by completing its cycle. A bench first takes out `remove`.
    RUN = 2
    #: Station: take out `remove`; take `take_off` from the last mount to `destination`; move the other
    #: mounts up; put `put_on` on the first mount, from `source`. With `tasks`, those say which face each
    #: part leaves or goes on, and unfinished parts come from and go to their setups' racks.
    LOAD = 3
    #: Machine: take the cutters `take_off` out of the magazine and put `put_on` in. A name in both is a worn
    #: cutter, to be changed for a new one.
    RETOOL = 4
    #: Vehicle on a track: drive along `path`, with whatever is aboard.
    DRIVE = 5
    #: Vehicle on a track: as DRIVE, and finish once charging has begun. Its next command stops the charging.
    CHARGE = 6


class Result(IntEnum):
    OK = 0
    NOT_READY = 1  # down, in manual, or busy with another command
    NO_CARRIER = 2  # the carrier is not where the command says
    PLACE_TAKEN = 3  # the destination is occupied; a carrier already picked stays aboard
    NO_CUTTERS = 4
    REFUSED = 5  # any other interlock
    ABORTED = 6  # given up; what was begun does not count
    NOT_LOADED = 7  # the station left the pallet as it came
    NO_CASTINGS = 8  # the visit was done, but only the first `loaded` of `put_on` went on


class Health(IntEnum):
    UP = 1
    DOWN = 2
    MANUAL = 3


ON, OFF = "on", "off"


@dataclass(frozen=True, slots=True)
class Task:
    """What a command does on one face of a pallet."""

    face: int  # from 1
    part: str
    setup: int  # its number in the routings
    quantity: int
    #: A machine's or indexer's operation. For a station, `OFF` or `ON`.
    operation: str
    program: str = ""


# Neither a command nor a status is ever changed. They are not frozen because those take three times as long
# to make, which a simulation feels.
@dataclass(slots=True, unsafe_hash=True)
class Command:
    id: int
    boot: int
    action: Action
    carrier: str = ""
    #: A machine's first operation; for an indexer, washer, inspector or station, the pallet's type.
    operation: str = ""
    #: A place. For LOAD, a tray's dock or a rack, or empty for castings and for finished parts.
    source: str = ""
    destination: str = ""
    #: Serial numbers; for RETOOL, cutters. A part back from quarantine is put on from the shelf.
    take_off: tuple[str, ...] = ()
    put_on: tuple[str, ...] = ()
    #: Scrapped or quarantined parts, to be set aside if they are still on a mount, tray or rack.
    remove: tuple[str, ...] = ()
    #: For a station, machine or indexer: the work on each face, in order. A station's rows share out
    #: `take_off` and `put_on` from the first on. A dedicated pallet has none, as `operation` says it all.
    tasks: tuple[Task, ...] = ()
    #: On a track: the nodes to drive, first the one at which the vehicle stands. A MOVE drops at the last.
    path: tuple[str, ...] = ()
    #: The node of `path` at which a MOVE picks, counted from 1; 0 if there is no pick.
    pick_at: int = 0
    #: How many nodes of `path` are the vehicle's to drive to. It waits at the last of them.
    released: int = 0
    #: No more will be released. The vehicle does what is, and then ends the command as ABORTED.
    cut_short: bool = False

    def revised(self, released: int, cut_short: bool) -> "Command":
        """A vehicle's command, with the only two things in it that can change."""
        return Command(
            self.id,
            self.boot,
            self.action,
            self.carrier,
            source=self.source,
            destination=self.destination,
            path=self.path,
            pick_at=self.pick_at,
            released=released,
            cut_short=cut_short,
        )


@dataclass(frozen=True, slots=True)
class Life:
    cutter: str
    seconds: int  # of cutting that it can still do


@dataclass(slots=True, unsafe_hash=True)
class Status:
    boot: int
    health: Health
    accepted: int
    finished: int
    result: Result
    #: The carrier at each of the device's places, or "". `Layout.places_of` gives the order.
    places: tuple[str, ...]
    #: Station: ready for its next pallet.
    request: bool = False
    #: Station: how many of `put_on` the finished command loaded.
    loaded: int = 0
    #: Inspector: the serial numbers that the finished command failed.
    rejects: tuple[str, ...] = ()
    #: Machine: the usable cutters that it holds.
    magazine: tuple[str, ...] = ()
    #: Machine: the life left in any of those, if it keeps count.
    lives: tuple[Life, ...] = ()
    #: Vehicle on a track: the last node that it has reached, or empty if it cannot tell.
    node: str = ""
    #: Vehicle on a track: how many nodes of the accepted command's path it has reached, the first included.
    reached: int = 0
    battery_percent: int = 100
    charging: bool = False
