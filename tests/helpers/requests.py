"""A client of `bnp serve` that sends only what has changed, and keeps its own account of the whole world."""

import json
from pathlib import Path

from bnp.formats.reader import instance_of
from bnp.formats.writer import instance_text
from bnp.io.syntax import parse_json

PARTS = ("nodes", "links", "applications")


def document_of(instance):
    return json.loads(instance_text(instance, ".json", computed_routes=False))


def _holder(document, kind):
    return document if kind == "applications" else document["network"]


def _by_key(document, kind):
    return {each.get("name") or frozenset(each["ends"]): each for each in _holder(document, kind).get(kind, [])}


def _rest(document):
    network = {key: value for key, value in document["network"].items() if key not in PARTS}
    return network, document.get("spread"), document.get("max_moves"), document.get("shared")


class UpdatingClient:
    def __init__(self):
        self.whole = None
        """The world that the requests so far describe, as an instance file has it."""

    def world(self):
        return instance_of(parse_json(json.dumps(self.whole)), Path())

    def request(self, world):
        """Return a request that leads to this world, but for the order of its parts."""
        old, self.whole = self.whole, document_of(world)
        if old is None or _rest(old) != _rest(self.whole):
            return {"instance": self.whole}
        update, remove = {}, {}
        for kind in PARTS:
            before, after = _by_key(old, kind), _by_key(self.whole, kind)
            update[kind] = [each for key, each in after.items() if before.get(key) != each]
            remove[kind] = [each.get("name") or each["ends"][::-1] for key, each in before.items() if key not in after]
            _holder(self.whole, kind)[kind] = [each for key, each in (before | after).items() if key in after]
        remove["links"] = [ends for ends in remove["links"] if set(ends).isdisjoint(remove["nodes"])]
        return {"update": update, "remove": remove}
