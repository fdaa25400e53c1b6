"""What every parser of graph files fills in, and its conversion to networkx."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bnp.errors import InputError
from bnp.io.notices import counted, some, warn
from bnp.model.limits import MAX_LINKS, MAX_NODES, refuse_above
from bnp.model.names import quote, unknown

Attributes = dict[str, Any]


class Edge(NamedTuple):
    source: str
    target: str
    directed: bool
    attributes: Attributes


@dataclass
class ParsedGraph:
    """The nodes by id, the edges, and the graph's own attributes. `groups` lists the members of each group node."""

    attributes: Attributes = field(default_factory=dict)
    nodes: dict[str, Attributes] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    groups: dict[str, list[str]] = field(default_factory=dict)

    def add_node(self, node: str, attributes: Attributes) -> None:
        if node in self.nodes:
            raise InputError(f"duplicate node id {quote(node)}. Rename or remove one")
        self.nodes[node] = attributes
        refuse_above(len(self.nodes), MAX_NODES, "nodes")

    def add_edge(self, source: str, target: str, directed: bool, attributes: Attributes) -> None:
        self.edges.append(Edge(source, target, directed, attributes))
        refuse_above(len(self.edges), MAX_LINKS, "links")

    def to_networkx(self) -> Any:
        """Return a multigraph, so that no parallel edge is lost. Among directed edges, an undirected one is two."""
        import networkx as nx

        for edge in self.edges:
            for end in (edge.source, edge.target):
                if end not in self.nodes:
                    cause = unknown("node id", end, self.nodes)
                    raise InputError(f"edge from {quote(edge.source)} to {quote(edge.target)}: {cause}")
        graph = nx.MultiDiGraph() if any(edge.directed for edge in self.edges) else nx.MultiGraph()
        graph.graph.update(self.attributes)
        graph.add_nodes_from(self._machines().items())
        arcs = [(edge.source, edge.target, edge.attributes) for edge in self.edges]
        if graph.is_directed():
            two_way = [edge for edge in self.edges if not edge.directed and edge.source != edge.target]
            arcs += [(edge.target, edge.source, edge.attributes) for edge in two_way]
        graph.add_edges_from((tail, head, key, attributes) for key, (tail, head, attributes) in enumerate(arcs))
        return graph

    def _machines(self) -> dict[str, Attributes]:
        """A group is a frame around nodes, and is a node itself only if it has an edge."""
        titles = {group: str(self.nodes[group].get("label") or "").strip() or group for group in self.groups}
        for group, members in self.groups.items():
            for member in members:
                self.nodes[member].setdefault("group", titles[group])
        frames = self.groups.keys() - {end for edge in self.edges for end in (edge.source, edge.target)}
        if frames:
            shown = some(quote(title) for group, title in titles.items() if group in frames)
            warn(f"{counted(len(frames), 'group', 'was', 'were')} left out, and the nodes inside kept: {shown}")
        return {node: attributes for node, attributes in self.nodes.items() if node not in frames}
