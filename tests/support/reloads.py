"""Seeded edits of a cell's configuration, such as people make while it runs."""

from dataclasses import replace

from controller.errors import BadInputError
from controller.line.checks import sense_problems
from controller.line.model import Part
from controller.line.routings import Choice, Routings, RoutingSetup, RoutingStep


def _with(model, **values):
    return model.model_copy(update=values)


def _new_routing(line, random):
    fixtures = [face for each in line.pallets.values() for face in each.faces]
    operations = sorted(line.tooling.cutters)

    def step():
        return RoutingStep(random.choice(operations), (Choice("", random.randint(1, 6), 0, "O7"),))

    return tuple(
        RoutingSetup(
            10 * n, random.choice(fixtures), random.randint(1, 3), 0.2, 0, (step(), step())[: 1 + n % 2]
        )
        for n in range(1, random.randint(2, 4))
    )


def add_a_part(line, random):
    if line.pallets:
        name = f"NEW {random.randrange(1000)}"
        routings = Routings(line.routings.parts | {name: _new_routing(line, random)})
        return _with(line, routings=routings, parts=line.parts | {name: Part(per_day=3)})
    return None


def change_a_routing(line, random):
    if line.routings.parts:
        part = random.choice(list(line.routings.parts))
        return _with(line, routings=Routings(line.routings.parts | {part: _new_routing(line, random)}))
    return None


def rename_a_part(line, random):
    was = random.choice(list(line.parts))
    name = f"{was[:20]}.{random.randrange(1000)}"
    parts = {name if n == was else n: _with(it, was=was) if n == was else it for n, it in line.parts.items()}
    routings = {name if n == was else n: route for n, route in line.routings.parts.items()}
    return _with(line, parts=parts, routings=replace(line.routings, parts=routings))


def count_pallets_anew(line, random):
    section = random.choice([key for key in ("pallets", "fixtures") if getattr(line, key)])
    name, kind = random.choice(list(getattr(line, section).items()))
    count = max(1, kind.count + random.choice((-1, 1)))
    return _with(line, **{section: getattr(line, section) | {name: _with(kind, count=count)}})


def count_trays_anew(line, random):
    if line.trays.count:
        return _with(line, trays=_with(line.trays, count=line.trays.count + random.choice((-1, 1))))
    return None


def add_or_remove_a_device(line, random):
    section = random.choice(
        [key for key in ("machines", "vehicles", "washers", "stations") if getattr(line, key)]
    )
    devices = dict(getattr(line, section))
    steps = (step for route in line.routings.parts.values() for setup in route for step in setup.steps)
    is_named = any(choice.machine == list(devices)[-1] for step in steps for choice in step.choices)
    if len(devices) > 1 and random.random() < 0.5 and not is_named:
        del devices[list(devices)[-1]]
    else:
        port = random.randint(6000, 9000)
        devices[f"MORE-{port}"] = _with(next(iter(devices.values())), endpoint=f"opc.tcp://127.0.0.1:{port}")
    return _with(line, **{section: devices})


def change_the_rules(line, random):
    dispatch = _with(line.dispatch, rule=random.choice(("fifo", "earliest-due")))
    return _with(
        line, dispatch=dispatch, demand=_with(line.demand, ahead_days=random.choice((0.0, 1.0, 2.0)))
    )


EDITS = (
    add_a_part,
    change_a_routing,
    change_a_routing,
    rename_a_part,
    count_pallets_anew,
    count_trays_anew,
    add_or_remove_a_device,
    change_the_rules,
)


class Editor:
    """Keeps the line as its files would have it, which lacks the earlier routings that the rig's has."""

    def __init__(self, rig, random):
        self.rig, self.random, self.line = rig, random, rig.line
        self.taken_up, self.refused = [], []

    def edit(self, edit=None):
        edit = edit or self.random.choice(EDITS)
        line = edit(self.line, self.random)
        if line is None or sense_problems(line) or not self.rig.alive:
            return
        before = self.rig.state
        try:
            self.rig.reload(line)
        except BadInputError:
            assert self.rig.state is before
            self.refused.append(edit.__name__)
        else:
            self.line = line
            self.taken_up.append(edit.__name__)
