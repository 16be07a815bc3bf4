"""Whether one standing loading will do for a cell, or its magazines have to follow the work."""

from controller.line.layout import Layout
from controller.planning.deadline import Deadline
from controller.planning.loading.placing import Placing
from controller.planning.loading.space import Space
from controller.planning.magazines import full_magazines, shop_of
from controller.planning.operations import once_per_layout
from controller.planning.requirements import Work


@once_per_layout
def follows_the_work(layout: Layout) -> bool:
    """Where all parts are wanted every day, each operation needs one place for good; else `min_machines`."""
    line, work = layout.line, Work(layout)
    if line.planning.loading == "fixed" or full_magazines(layout):
        return False
    is_steady = all(part.per_day or part.per_month for part in line.parts.values())
    slots = {name: machine.slots for name, machine in line.machines.items()}
    space = Space(shop_of(work, dict.fromkeys(work.operations.listed_as, 1.0), slots))
    return not Placing(space, Deadline()).has_room_for(1 if is_steady else line.planning.min_machines)
