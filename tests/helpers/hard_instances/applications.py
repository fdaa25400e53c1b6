"""Applications with their services and dependencies but no rules, and the hidden placement."""

import itertools
from dataclasses import replace

from bnp import Application, Dependency, Service

ONBOARD = "onboard"
"""The service that runs on an application's vehicle."""


def draw_applications(draw):
    draw.reseed("applications")
    applications = []
    for number, site in enumerate(draw.sites):
        room = (draw.size + number) // len(draw.sites)
        while room:
            sizes = [5, 5, 6] if draw.has["replicated"] else [1, 2, 2, 3, 3, 4] + [5, 6] * (draw.size >= 15)
            size = min(room, draw.rng.choice(sizes))
            first = _application(draw, site, size, applications)
            draw.families.append([])
            while not draw.families[-1] or (draw.has["twins"] and room >= size and draw.chance(0.6)):
                applications.append(_hidden_copy(draw, first, f"app{len(applications)}", site))
                room -= size
    return applications


def _application(draw, site, size, earlier):
    rng, services = draw.rng, []
    if draw.has["relations"] and draw.has["vehicles"] and size > 1 and draw.chance(0.8):
        services.append(Service(ONBOARD))
        size -= 1
    roams = len(draw.sites) == 1 or draw.chance(0.08)
    while size:
        uneven = [count for count in (2, 3) if not services or count != services[-1].count]
        count = min(size, rng.choice(uneven if draw.has["replicated"] else [1, 1, 2, 2, 3]))
        replicas = count if count > 1 or (draw.has["irregular"] and draw.chance(0.2)) else None
        within_site = {} if roams else rng.choice([{"nodes": draw.sites[site]}, {"select": {"site": site}}])
        services.append(Service(f"s{len(services)}", _demand(draw, earlier), replicas=replicas, **within_site))
        size -= count
    names = [service.name for service in services]
    ends = [(rng.choice(names[:at]), names[at]) for at in range(1, len(names)) if draw.chance(0.9)]
    ends += [pair for pair in itertools.permutations(names, 2) if pair not in ends and draw.chance(0.2)]
    return Application("first", services, [_dependency(draw, *pair) for pair in ends if draw.has["relations"]])


def _demand(draw, earlier):
    rng = draw.rng
    if draw.has["twins"] and earlier and draw.chance(0.4):
        return rng.choice(earlier).services[-1].resources
    if draw.chance(0.04):
        return rng.choice([{}, {"cpu": 0}])
    ram = rng.randint(1, 6) * draw.byte + (draw.has["fine"] and draw.chance(0.5))
    return {"cpu": rng.randint(3, 13) * draw.core} | ({"ram": ram} if draw.chance(0.6) else {})


def _dependency(draw, source, target):
    resources = {"mbps": draw.rng.randint(1, 6)}
    if draw.has["irregular"]:
        resources = draw.rng.choice([{}, resources, resources | {"flows": draw.rng.randint(1, 2)}])
    is_matched = draw.chance(0.8 if draw.has["replicated"] else 0.5)
    return Dependency(source, target, resources, pairing="matched" if is_matched else "all")


def _hidden_copy(draw, application, name, site):
    """Return one more application of the latest family, and add it to the hidden placement."""
    family, services = draw.families[-1], []
    first = draw.hidden[family[0]] if family else None
    is_beside_first = first is not None and draw.chance(0.25)
    hidden = draw.hidden[name] = {}
    for service in application.services:
        if service.name == ONBOARD:
            shares_mast = first is not None and draw.chance(0.7)
            vehicle = f"vehicle-{name}"
            draw.masts[vehicle] = draw.masts[first[ONBOARD][0]] if shares_mast else draw.rng.choice(draw.sites[site])
            hidden[ONBOARD] = [vehicle]
            services.append(replace(service, nodes=[vehicle]))
            continue
        nodes = hidden[service.name] = []
        is_on_one_node = draw.has["pinned"] and draw.chance(0.85 if service.count > 2 else 0.15)
        for replica in range(service.count):
            emptier = min(draw.rng.sample(draw.sites[site], 2), key=lambda node: draw.load[node]["cpu"])
            if is_beside_first:
                nodes.append(first[service.name][replica])
            else:
                nodes.append(nodes[0] if nodes and is_on_one_node else emptier)
            draw.load[nodes[-1]].update(service.resources)
        services.append(service)
    family.append(name)
    draw.site_of[name] = site
    return replace(application, name=name, services=services)
