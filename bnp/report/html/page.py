"""The report of one solution."""

from collections import Counter
from collections.abc import Sequence

from bnp.errors import InputError
from bnp.model import Instance, Placement, Result, check, usage
from bnp.model.answers import Outage
from bnp.model.instance import as_placement, held_parts
from bnp.model.load import known_hosts
from bnp.model.names import as_name, unknown
from bnp.report.html import tables
from bnp.report.html.applications import Footprints, applications_section
from bnp.report.html.chart import bounds
from bnp.report.html.document import document, warnings_section
from bnp.report.html.drawing import SWITCH_KEY, NetworkFill, drawing, legend, zoom_buttons
from bnp.report.html.failures import failures_section, failures_verdict
from bnp.report.html.groups import Groups, groupings, groups_section
from bnp.report.html.markup import Html, section, tag
from bnp.report.html.replan import EMPTIED_KEY, Replan, before_and_after, changes_section, replan_of
from bnp.report.html.summary import status, summary, violations
from bnp.report.names import zone_switches


def render(
    instance: Instance,
    result: Result,
    group_by: str | None = None,
    *,
    warned: Sequence[str] = (),
    running: Placement | None = None,
    outages: Sequence[Outage] | None = None,
) -> str:
    """Return the report of any result, also one with no placement or with a placement that breaks the rules.

    The drawing opens with its nodes grouped by the label `group_by`, if one is given. `warned` holds the input's
    warnings. `running` is the placement that gave the instance its `current` nodes, and may have more than it.
    """
    group_by = None if group_by is None else _known_label(instance, group_by)
    offered = groupings(instance, group_by)
    verdict = check(instance, result.placement, paths=result.paths)
    placement = as_placement(result.placement or {})
    hosts = (node for _, each in known_hosts(instance, placement) for node in each.values())
    use, hosted = now = NetworkFill(usage(instance, placement, result.paths), Counter(hosts))
    placed = result.placement is not None
    replan = replan_of(instance, placement, now, running) if placed else None
    if replan and not verdict.ok:  # nobody should empty a node for a plan that does not hold
        replan = replan._replace(emptied=[])
    elif replan and instance.standby:
        replan = replan._replace(emptied=[node for node in replan.emptied if node not in instance.standby])
    footprints, switches = Footprints(instance, placement, use), zone_switches(instance)
    earlier = Footprints(replan.running_instance, replan.running, replan.before.use) if replan else None
    sections = {
        "violations": violations(result, verdict),
        "warnings": warnings_section(warned),
        "replan": replan and before_and_after(replan, now, switches),
        "network": _network(instance, now, replan, offered, group_by, footprints if placed else None),
        "costs": tables.costs(verdict.costs, has_drops=bool(replan and replan.dropped)),
        "rejected": tables.rejected(instance, placement),
        "capacity": tables.capacity(result) if verdict.ok else None,
        "consolidation": tables.consolidated(instance, placement, result.bought or ()) if verdict.ok else None,
        "moved": replan and changes_section(instance, replan, footprints.names),
        "failures": None if outages is None else failures_section(outages, instance, placement),
        "applications": applications_section(footprints, earlier) if placed else None,
        "groups": groups_section(offered, use, hosted),
        "nodes": tables.nodes(
            [node for node in instance.network.nodes if node.name not in switches],
            use,
            hosted,
            held_parts(instance, placement),
        ),
        "links": tables.links(instance.network, use) if placed else None,
        "paths": tables.paths(instance, placement, use) if placed else None,
        "slack": tables.limits(instance, placement, use),
        "bounds": bounds(result),
    }
    survival = failures_verdict(outages) if outages else None
    title = f"Placement report: {status(result, verdict)}"
    return document(title, summary(instance, result, verdict, survival), sections, "report.js")


def _known_label(instance: Instance, label: str) -> str:
    known = dict.fromkeys(name for node in instance.network.nodes for name in node.labels)
    if (label := as_name(label, "the label to group by")) not in known:
        raise InputError(f"cannot group the nodes: {unknown('label', label, known)}")
    return label


def _network(
    instance: Instance,
    now: NetworkFill,
    replan: Replan | None,
    offered: dict[str, Groups],
    group_by: str | None,
    footprints: Footprints | None,
) -> Html:
    labels = (
        tag("option", f"Group by {label}", value=k, selected="" if label == group_by else None)
        for k, label in enumerate(offered)
    )
    grouping = tag("select", tag("option", "No groups", value=""), *labels, id="grouping", aria_label="Grouping")
    choice = None
    if footprints and footprints.sizes:
        kind = footprints.names.application
        names = (tag("option", name, value=k) for k, name in enumerate(footprints.sizes))
        choice = tag("select", tag("option", f"All {kind.lower()}s", value=""), *names, id="choice", aria_label=kind)
    when = tag("select", tag("option", "After"), tag("option", "Before"), id="when", aria_label="Before or after")
    controls = tag(
        "p",
        when if replan else None,
        choice,
        grouping if offered else None,
        *zoom_buttons(),
        class_="controls",
    )
    note = (
        "The colour is that of the fullest resource, and a square node is unlimited. "
        "Point at a node or a link for its figures. Hold Ctrl and scroll to zoom, and drag to move. "
        "The keys + and - and the arrows do the same."
    )
    emptied, switches = set(replan.emptied if replan else ()), zone_switches(instance)
    picture = drawing(instance.network, now, offered, replan.before if replan else None, emptied, switches)
    above = tag(
        "div", controls, legend(*[EMPTIED_KEY] * bool(emptied), *[SWITCH_KEY] * bool(switches)), class_="bar-above"
    )
    return section("network", "Network", note, above, picture, tag("p", id="chosen", aria_live="polite"))
