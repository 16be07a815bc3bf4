"""A little job shop whose cutters wear quickly. One part takes 10 min from MILL and 5 from DRILL."""

from datetime import timedelta

from controller.cell.overrides import AddOrder
from controller.line.reader import read_line
from simulator_plc.virtual.rig import FIRST_DAY
from tests.support.rough_rig import RoughRig

ROUTINGS = "part,setup,fixture,holds,load_minutes,operation,minutes\nblock,1,vice,2,1,mill,30\n"
TOOLING = "operation,tool,slots,copies,cut_minutes,life_minutes\nmill,MILL,1,2,10,100\nmill,DRILL,1,1,5,200\n"
DAY_SHIFT = 'calendar.staffed=["06:00-14:00"]'


def write_worn_shop(directory, *, routings=ROUTINGS, tooling=TOOLING, machines=1, faces=1, pallets=4):
    (directory / "routings.csv").write_text(routings)
    (directory / "tooling.csv").write_text(tooling)
    ports = (f'endpoint = "opc.tcp://127.0.0.1:{port}"' for port in range(4850, 4870))
    text = ['name = "Worn shop"\nroutings = "routings.csv"\ntooling = "tooling.csv"\n[machines]']
    text += [f"M{n + 1} = {{ {next(ports)}, position_metres = {5 + n}, slots = 8 }}" for n in range(machines)]
    text += [f"[stations]\nDOCK = {{ {next(ports)}, visit_minutes = 2 }}"]
    text += [f"[vehicles]\nCRANE = {{ {next(ports)} }}\n[transport]\naisle_metres = 10"]
    text += [f"[pallets.P]\ncount = {pallets}\nfaces = {['vice'] * faces}\n[demand]\nahead_days = 10"]
    (directory / "cell.toml").write_text("\n".join(text))
    return directory / "cell.toml"


class WornShop(RoughRig):
    """It keeps the plant's own record, from which its figures come."""

    def __init__(self, directory, *settings, quantity=60, **files):
        super().__init__(read_line(write_worn_shop(directory, **files), settings), lag_seconds=1)
        self.record = []
        self.plant.record_to(self.record.append)
        self.run(1)
        for part in self.line.parts:
            due = FIRST_DAY + timedelta(3)
            self.override(AddOrder(order=f"for {part}", part=part, quantity=quantity, due=due, rush=False))

    def make(self, count, part="block"):
        self.wait_for(lambda: self.good()[part] >= count, 20 * 1440)

    def true_life(self, machine="M1"):
        return self.plant.devices[machine].cutters.left

    def counted_life(self, machine="M1"):
        return {it: self.cell.live.magazines.left(machine, it) for it in self.true_life(machine)}

    def tool_stops(self):
        return sum(each.tool_stops for each in [*self.record, *self.plant.unfinished_activities()])

    def life_used(self):
        return [share for each in self.record for share in each.life_used]
