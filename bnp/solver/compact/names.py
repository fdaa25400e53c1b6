"""Names for the variables and rows of an exported model, in the characters that every reader accepts."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator

from bnp.lowering.origin import Origin
from bnp.lowering.rules import shared
from bnp.model import Spread
from bnp.solver.compact.compact import CompactModel
from bnp.solver.compact.model_files import LONGEST_NAME


class ModelNames:
    """Names such as x.tracking.detect.edge_1 and node_resources.cpu.edge_1. A rule's rows start with its name."""

    def __init__(self, compact: CompactModel) -> None:
        self._compact = compact
        problem, network = compact.problem, compact.problem.instance.network
        self._services = [_joined(replica.application.name, replica.name) for replica in problem.replicas]
        self._services += map(_rule_name, problem.auxiliaries)
        self._relations = [
            f"{self._services[source]}.{self._services[target].rpartition('.')[2]}"
            for source, target in zip(problem.arrays.source.tolist(), problem.arrays.target.tolist(), strict=True)
        ]
        self._nodes = [_joined(node.name) for node in network.nodes]
        self._arcs = [_joined(*link.ends[::way]) for link in network.links for way in (1, -1)]

    def variables(self) -> list[str]:
        return _unique(self._variables())

    def rows(self) -> list[str]:
        return _unique(self._rows())

    def _variables(self) -> Iterator[str]:
        compact, problem = self._compact, self._compact.problem
        switched = {switch: node for node, switch in enumerate(problem.switch.tolist())}
        for service, node in zip(compact.x_service.tolist(), compact.x_node.tolist(), strict=True):
            if service in switched:
                yield f"{'on' if node == problem.nowhere else 'off'}.{self._nodes[switched[service]]}"
            elif node != problem.nowhere:
                yield f"x.{self._services[service]}.{self._nodes[node]}"
            elif service < problem.first_auxiliary:
                yield f"x.{self._services[service]}.rejected"
            else:
                is_part = problem.auxiliaries[service - problem.first_auxiliary].rule == shared.RULE
                yield f"x.{self._services[service]}.{'absent' if is_part else 'paid'}"
        for relation, arc in zip(compact.y_relation.tolist(), compact.y_arc.tolist(), strict=True):
            yield f"y.{self._relations[relation]}.{self._arcs[arc]}"
        for upper in compact.program.upper[len(compact.costs) :]:
            yield "carry" if upper else "no_host"

    def _rows(self) -> Iterator[str]:
        problem = self._compact.problem
        for batch in self._compact.program.batches:
            if batch.family == "capacity":
                block = problem.block_of(batch.subject)
                place = block.places[batch.subject - block.first]
                name = f"{_rule_name(block.origin)}.{_joined(*re.findall(_QUOTED, place) or [place])}"
            else:
                subjects = {"place": self._services, "pair": self._relations, "route": self._relations}
                name = f"{batch.family}.{subjects.get(batch.family, self._nodes)[batch.subject]}"
            yield from [name] * len(batch.limits)


_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"')


def _rule_name(origin: Origin) -> str:
    """Join a rule, its application, and the names that its description quotes."""
    owner = [] if origin.application is None else [origin.application]
    names = re.findall(_QUOTED, origin.text)
    if isinstance(origin.subject, Spread):  # its description also quotes each service's application
        names = [name for services in origin.subject.services.values() for name in services]
    return _joined(origin.rule, *owner, *names[:3])


def _joined(*parts: str) -> str:
    """Join the parts, each cut short so that a name of several stays within what LP files allow."""
    decomposed = (unicodedata.normalize("NFKD", part) for part in parts)
    unaccented = ("".join(c for c in part if not unicodedata.combining(c)) for part in decomposed)
    return ".".join(re.sub(r"[^A-Za-z0-9]", "_", part)[:40] for part in unaccented)


def _unique(names: Iterable[str]) -> list[str]:
    """Shorten long names. Number the repeats, after a separator that no name contains."""
    seen: Counter[str] = Counter()
    unique = []
    for whole in names:
        name = whole[: LONGEST_NAME - len("#9999999")]
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return unique
