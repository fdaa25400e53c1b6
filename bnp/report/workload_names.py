"""A reason from the solver, with a cluster's workloads in place of the applications and services that it names."""

import re
from collections import defaultdict

from bnp.model import Instance
from bnp.model.application import split_replica_name
from bnp.report.names import pods_by_service

_NAME = re.compile(r'"([^"]*)"')
_SERVICES = re.compile(
    r'(?:\b[Ss]ervice )?(?P<services>"[^"]*"(?:(?:,| and| to| ->) "[^"]*")*) of (?:application )?"(?P<owner>[^"]*)"'
)
_SERVICE = re.compile(r'\b[Ss]ervice "([^"]*)"')
_APPLICATION = re.compile(r'\b[Aa]pplication "([^"]*)"')


def with_workload_names(text: str, instance: Instance) -> str:
    """Write `StatefulSet default/db` for `service "db" of "default/db"`. A name that is ambiguous stays as it is."""
    titles: dict[tuple[str, str], str] = {}
    by_service: defaultdict[str, set[str]] = defaultdict(set)
    by_application: defaultdict[str, set[str]] = defaultdict(set)
    for (application, service), pods in pods_by_service(instance).items():
        shared_name = split_replica_name(service)[0]
        titles[application, shared_name] = pods.workload
        if service != shared_name:  # a pod that differs from its fellows is a service of its own
            titles[application, service] = f"{pods.workload} (pod {pods.pods[0][0]})"
        by_service[service].add(titles[application, service])
        by_application[application].add(pods.workload)

    def listed_services(match: re.Match[str]) -> str:
        owner, services = match["owner"], match["services"]
        if any((owner, name) not in titles for name in _NAME.findall(services)):
            return match[0]
        return _NAME.sub(lambda name: titles[owner, name[1]], services)

    text = _SERVICES.sub(listed_services, text)
    text = _SERVICE.sub(lambda match: _only(by_service[match[1]]) or match[0], text)
    return _APPLICATION.sub(lambda match: _only(by_application[match[1]]) or match[0], text)


def _only(titles: set[str]) -> str | None:
    return next(iter(titles)) if len(titles) == 1 else None
