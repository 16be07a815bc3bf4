"""The reference line, several times over, as one line."""

import csv
import json
import tomllib

from controller.line.reader import bundled

_DEVICES = ("machines", "indexers", "washers", "inspectors", "stations", "vehicles")


def write_scaled_line(directory, copies, base_port=10_000):
    """Each copy has its own parts and cutters. All share one aisle, with its vehicles, washers and stands."""
    source = bundled("reference")
    one = tomllib.loads(source.read_text())
    ports = iter(range(base_port + 10, 65536))
    line = {key: one[key] for key in ("name", "tooling", "transport", "calendar")}
    line |= {section: {} for section in (*_DEVICES, "fixtures", "parts")}

    def placed(device):
        return device | {"endpoint": f"opc.tcp://127.0.0.1:{next(ports)}"}

    for copy in range(copies):

        def own(name, copy=copy):
            return name if name in ("tray", "rack") else f"{name}_{copy}"

        for section in _DEVICES:
            line[section] |= {own(name): placed(device) for name, device in one[section].items()}
        for name, part in one["parts"].items():
            line["parts"][own(name)] = part | {"route": [own(each) for each in part["route"]]}
        for name, fixture in one["fixtures"].items():
            steps = [
                {key: it if key == "minutes" else own(it) for key, it in step.items()}
                for step in fixture["steps"]
            ]
            line["fixtures"][own(name)] = fixture | {
                "steps": steps,
                "stations": [*map(own, fixture["stations"])],
            }
    line["manual_station"] = placed(one["manual_station"]) | {"benches": copies}
    line["trays"] = one["trays"] | {"count": copies * one["trays"]["count"]}
    line |= {
        "server": {"port": base_port},
        "web": {"port": base_port + 1},
        "mock": {"bench_port": base_port + 2},
    }

    heading, *rows = csv.reader(source.with_name("tooling.csv").read_text().splitlines())
    rows = [
        (f"{operation}_{n}", f"{tool}_{n}", slots) for n in range(copies) for operation, tool, slots in rows
    ]
    (directory / "tooling.csv").write_text("\n".join(",".join(row) for row in [heading, *rows]))
    (config := directory / "cell.toml").write_text(
        "".join(f"{key} = {_toml(it)}\n" for key, it in line.items())
    )
    return config


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {_toml(each)}' for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value) if isinstance(value, str) else str(value)
