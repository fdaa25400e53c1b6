"""Label selectors and node selectors."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from bnp.kubernetes.parsing.fields import Field

NODE_NAME = "metadata name"
"""Stands for a node's name among its labels. No label's key has a space."""
_SET_OPERATORS = ("In", "NotIn", "Exists", "DoesNotExist")
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")


class LabelRequirement(NamedTuple):
    key: str
    operator: str
    values: tuple[str, ...] = ()

    def admits(self, value: str | None) -> bool:
        """Test the label's value, which is None where the label is missing."""
        match self.operator:
            case "In":
                return value in self.values
            case "NotIn":
                return value not in self.values
            case "Exists":
                return value is not None
            case "DoesNotExist":
                return value is None
        if value is None or not _INTEGER.fullmatch(value) or not _INTEGER.fullmatch(self.values[0]):
            return False
        return int(value) > int(self.values[0]) if self.operator == "Gt" else int(value) < int(self.values[0])


_ALWAYS, _NEVER = LabelRequirement(NODE_NAME, "NotIn"), LabelRequirement(NODE_NAME, "In")
"""What stands in for a requirement from a newer Kubernetes: it may pick any pod, and it is sure of no node."""

Selector = tuple[LabelRequirement, ...]
"""Every requirement must hold, so the empty selector matches everything."""
NodeSelector = tuple[Selector, ...]
"""One of the selectors must hold."""


def matches(selector: Selector, labels: Mapping[str, str]) -> bool:
    return all(requirement.admits(labels.get(requirement.key)) for requirement in selector)


def equal_to(labels: Mapping[str, str]) -> Selector:
    return tuple(LabelRequirement(key, "In", (value,)) for key, value in labels.items())


def label_selector(field: Field) -> Selector | None:
    """Return None for a missing selector, which matches nothing."""
    if not field:
        return None
    expressions = (_requirement(each, _SET_OPERATORS) or _ALWAYS for each in field["matchExpressions"])
    return (*equal_to(field["matchLabels"].texts()), *expressions)


def node_selector(field: Field) -> NodeSelector:
    """Read `nodeSelectorTerms`. Unlike an empty label selector, an empty term matches nothing."""
    terms = (
        (
            *(_requirement(each, (*_SET_OPERATORS, "Gt", "Lt")) or _NEVER for each in term["matchExpressions"]),
            *(_name_requirement(each) for each in term["matchFields"]),
        )
        for term in field["nodeSelectorTerms"]
    )
    return tuple(filter(None, terms))


def _name_requirement(field: Field) -> LabelRequirement:
    is_name = field["key"].choice(("metadata.name",)) == "metadata.name"
    requirement = _requirement(field, ("In", "NotIn"))
    return requirement._replace(key=NODE_NAME) if is_name and requirement else _NEVER


def _requirement(field: Field, operators: tuple[str, ...]) -> LabelRequirement | None:
    operator, values = field["operator"].choice(operators), tuple(value.text("") for value in field["values"])
    if operator not in operators:
        return None
    if operator in ("Gt", "Lt") and len(values) != 1:
        raise field["values"].error(f"{operator} takes one value")
    if operator in _SET_OPERATORS and bool(values) != operator.endswith("In"):
        raise field["values"].error(f"{operator} takes {'no values' if values else 'at least one value'}")
    return LabelRequirement(field["key"].text(), operator, values)
