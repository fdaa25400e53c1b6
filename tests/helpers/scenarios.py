"""A small scenario: two masts along a road, and cars that pass them."""

import json

OFFERS = {"resources": {"mbps": 50}, "properties": {"ms": 3}}
APPLICATION = {
    "name": "see",
    "rejection_cost": 500,
    "drop_cost": 200,
    "services": [
        {"name": "film", "nodes": ["vehicle"]},
        {"name": "detect", "resources": {"cpu": 4}, "migration_cost": 7},
    ],
    "dependencies": [{"from": "film", "to": "detect", "resources": {"mbps": 20}, "properties": {"ms": 3}}],
}
ROAD = {
    "network": {
        "nodes": [
            {"name": "west", "cost": 20, "resources": {"cpu": 4}, "position": {"x": 0, "y": 0}},
            {"name": "east", "cost": 30, "resources": {"cpu": 8}, "position": {"x": 200, "y": 0}},
            {"name": "cloud", "cost": 1, "resources": {"cpu": 99}},
        ],
        "links": [{"ends": [mast, "cloud"], **OFFERS} for mast in ("west", "east")],
    },
    "trace": "trace.csv",
    "vehicles": {"cost": 100, "applications": [APPLICATION]},
    "radio": {"range": 150, **OFFERS},
}
DRIVES = [{"a": 0}, {"a": 110, "b": -10}, {"a": 400, "b": 10}, {"b": 20}, {"a": 210, "b": 30}]
"""Where each car is along the road. The first is handed over, leaves the range, vanishes and returns."""


def write_scenario(folder, drives=DRIVES, **keys):
    """A car's name may be followed by a comma and its type."""
    rows = [f"{time},{x},0,{car}\n" for time, cars in enumerate(drives) for car, x in cars.items()]
    (folder / "trace.csv").write_text("time,x,y,vehicle,type\n" + "".join(rows), encoding="utf-8")
    scenario = {key: value for key, value in (ROAD | keys).items() if value is not None}
    (folder / "scenario.json").write_text(json.dumps(scenario), encoding="utf-8")
    return folder / "scenario.json"
