"""Workloads that the API server would refuse for the very fields that a plan rests on. Their pods can never exist."""

from collections import Counter
from collections.abc import Iterator

from bnp.kubernetes.cluster.plan_marks import template_of
from bnp.kubernetes.cluster.selectors import label_selector, matches
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object
from bnp.kubernetes.parsing.quantities import quantities


def note_validation_errors(source: Object, notes: Notes) -> None:
    template = template_of(source.field)
    causes = [*_in_spread(template["spec"]["topologySpreadConstraints"]), *_in_resources(template["spec"])]
    selector = label_selector(source["spec"]["selector"]) if source.kind not in ("Pod", "Job") else None
    if selector and not matches(selector, template["metadata"]["labels"].texts()):
        causes.append("its selector does not match the labels of its template")
    for cause in causes:
        notes.add(f"the API server will refuse {{}}: {cause}", source.title)


def _in_spread(constraints: Field) -> Iterator[str]:
    pairs = Counter(
        (each["topologyKey"].text(), each["whenUnsatisfiable"].text("DoNotSchedule")) for each in constraints
    )
    for (key, when), count in pairs.items():
        if count > 1:
            yield f"two of its topologySpreadConstraints have the topologyKey {key} and {when}"
    if any(each["minDomains"] and each["whenUnsatisfiable"].value == "ScheduleAnyway" for each in constraints):
        yield "minDomains needs DoNotSchedule"


def _in_resources(spec: Field) -> Iterator[str]:
    for holder in (spec, *spec["containers"], *spec["initContainers"]):
        if limits := quantities(holder["resources"]["limits"]):
            for name, amount in quantities(holder["resources"]["requests"]).items():
                if amount > limits.get(name, amount):
                    yield f"its request of {name} is above its limit"
                elif amount < limits.get(name, amount) and _is_never_overcommitted(name):
                    yield f"its request of {name} must equal its limit"


def _is_never_overcommitted(resource: str) -> bool:
    return resource.startswith("hugepages-") or ("/" in resource and "kubernetes.io/" not in resource)
