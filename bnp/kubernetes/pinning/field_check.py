"""Checking a pod or a workload against the table of `spec_fields`."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bnp.kubernetes.parsing.objects import Object
from bnp.kubernetes.pinning.spec_fields import KNOWN_VALUES, SPEC_FIELDS

_UNPRINTED = re.compile(r"[^\w./-]", re.ASCII)


class FieldFinding(NamedTuple):
    reason: str
    is_unknown: bool
    """Whether the table lacks the field or its value, as opposed to listing it as a reason to stay."""


def field_findings(found: Object) -> Iterator[FieldFinding]:
    """Yield what the spec of a pod or a workload has that is neither handled nor harmless."""
    if f"{found.kind}Spec" in SPEC_FIELDS:
        return _walk(found["spec"].value, f"{found.kind}Spec", "spec")
    return _walk(found["spec"]["template"].value, "PodTemplateSpec", "spec.template")


def _walk(value: object, type_name: str, path: str) -> Iterator[FieldFinding]:
    """This runs for every pod of a dump, so it works on the plain data. The readers report values of a wrong type."""
    fields = SPEC_FIELDS[type_name]
    for table in value if type(value) is list else (value,):
        for key, member in table.items() if type(table) is dict else ():
            if member is None:
                continue
            if (field := fields.get(key)) is None:
                yield FieldFinding(f"bnp does not know its field {path}.{_shown(key)}", is_unknown=True)
            elif field.type_name:
                yield from _walk(member, field.type_name, f"{path}.{key}")
            elif field.stay and field.stay.applies(member):
                yield FieldFinding(field.stay.reason, is_unknown=False)
            elif member and (known := KNOWN_VALUES.get((type_name, key))) and member not in known:
                yield FieldFinding(f"bnp does not know the value {_shown(member)} of its {path}.{key}", is_unknown=True)


def _shown(word: object) -> str:
    return _UNPRINTED.sub("?", str(word)[:80])
