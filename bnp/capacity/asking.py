"""From the keywords of a call, or from what a solution records, to the instance that has the questions."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from bnp.capacity.market import Copies, Market
from bnp.capacity.plans import always_there, hosts_of, renamed, with_standby
from bnp.errors import InputError
from bnp.kubernetes.parsing.price_list import as_offers
from bnp.model import Instance, Node, Placement, Result
from bnp.model.capacity import as_texts
from bnp.model.instance import as_placement
from bnp.model.names import listed, quote

if TYPE_CHECKING:
    from bnp.kubernetes.translate.translation import Translation

KEYS = ("offers", "survive", "balance", "max_utilisation")


def with_questions(instance: Instance, **asked: Any) -> Instance:
    """Return the instance with these keys. They replace its own, and `max_utilisation` does so for each resource."""
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}. Load a file with bnp.read first.")
    given = {key: value for key, value in asked.items() if value is not None}
    if "offers" in given:
        given["offers"] = as_offers(given["offers"])
    if "survive" in given:
        given["survive"] = as_texts(given["survive"], "survive")
    if instance.origin is not None:
        if reading := {key: given.pop(key) for key in ("offers", "max_utilisation") if key in given}:
            from bnp.kubernetes.translate.translation import read_again  # spares all other input its imports

            instance = read_again(instance, **reading).instance
    elif isinstance(shares := given.get("max_utilisation"), Mapping):
        given["max_utilisation"] = {**instance.max_utilisation, **shares}
    return replace(instance, **given) if given else instance


def recorded_questions(result: Result) -> dict[str, Any]:
    """Return what a solution says was asked. Of the offers it has only those that its bill needs."""
    asked = (result.capacity or {}).get("asked")
    return {key: asked[key] for key in KEYS if asked.get(key)} if isinstance(asked, dict) else {}


class Planned(NamedTuple):
    instance: Instance
    """It has the nodes that the plan buys, and knows those that stand by."""
    result: Result
    """Where bought nodes have joined a cluster under other names, it has those."""
    market: Market
    copies: Copies
    """The bought nodes that the input lacks."""
    translation: "Translation | None" = None


def as_planned(instance: Instance, plan: Placement | Result, translation: "Translation | None" = None) -> Planned:
    """Return the world in which a plan is to be judged. Questions that the instance lacks are taken from the plan."""
    result = plan if isinstance(plan, Result) else Result(status="feasible", placement=as_placement(plan))
    unasked = {key: value for key, value in recorded_questions(result).items() if not getattr(instance, key)}
    instance = with_questions(instance, **unasked)
    market = Market(instance)
    if result.placement is None or not (instance.offers or result.standby):
        return Planned(instance, result, market, {}, translation)
    if instance.origin is not None:
        result = _with_true_names(result, instance)
    placement, nodes = as_placement(result.placement), instance.network.node_numbers
    needed = hosts_of(placement).union(result.standby or ())
    copies = {name: kind for name in sorted(needed) if name not in nodes and (kind := market.type_of(name))}
    if copies and translation is not None:
        translation = market.translation(copies)
    instance = translation.instance if copies and translation is not None else market.with_copies(copies)
    if unknown := [name for name in result.standby or () if name not in instance.network.node_numbers]:
        raise InputError(f"the plan keeps {listed(list(map(quote, unknown)))} as standby, which the instance lacks.")
    instance = with_standby(instance, set(result.standby or ()).difference(always_there(instance)) or instance.standby)
    if translation is not None:
        translation = replace(translation, outline=translation.outline.with_standby(instance.standby))
    return Planned(instance, result, market, copies, translation)


def _with_true_names(result: Result, instance: Instance) -> Result:
    """A cloud names its machines itself. Match each bought node to one that the plan did not know, by its labels."""
    cluster, placement = result.kubernetes or {}, result.placement or {}
    known = hosts_of(placement).union(
        *(cluster.get(key, ()) for key in ("drain", "empty", "stay")), result.standby or ()
    )
    joined = [node for node in instance.network.nodes if node.name not in known]
    names = {}
    for bought in sorted(result.bought or (), key=lambda each: -len(each.labels)):
        if bought.name not in instance.network.node_numbers and (node := next(_matching(joined, bought.labels), None)):
            names[bought.name] = node.name
            joined.remove(node)
    if not names:
        return result
    return replace(
        result,
        placement=renamed(placement, names),
        standby=result.standby and [names.get(name, name) for name in result.standby],
        bought=[replace(each, name=names.get(each.name, each.name)) for each in result.bought or ()],
        changes=None,
    )


def _matching(nodes: list[Node], labels: Mapping[str, str]) -> Iterator[Node]:
    """A price list may have columns that are no labels of the real machine, so only keys that some node has count."""
    keys = {key for node in nodes for key in node.labels}
    wanted = {key: value for key, value in labels.items() if key in keys or "/" in key}
    return (node for node in nodes if wanted.items() <= node.labels.items())


def refuse_unless_joined(planned: Planned) -> None:
    """For the commands that act on a cluster."""
    if missing := Counter(planned.copies.values()):
        types = planned.market.types
        wanted = [f"{count} with {_labels_text(types[kind].labels)}" for kind, count in missing.items()]
        raise InputError(
            f"the plan buys nodes that this dump lacks: {'; '.join(wanted)}. "
            "Add them to the cluster, take a new dump once they are ready, and give that with the same plan."
        )


def _labels_text(labels: Mapping[str, str]) -> str:
    return ",".join(f"{key}={value}" for key, value in labels.items())
