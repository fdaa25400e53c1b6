"""The instances of the ablation, by kind, each kind with the work that it needs."""

import random
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import bnp
from benchmarks import published
from benchmarks.classics.readers import READERS
from benchmarks.known import shape_name
from benchmarks.kubernetes.dump import write_dump
from benchmarks.replanning import readers, replicated
from generator.shapes.catalogue import SHAPES, draw_shape

Makers = dict[str, Callable[[], bnp.Instance]]


class Suite(NamedTuple):
    name: str
    work_limit: float
    instances: Makers
    method: str = "bnp"


def suites(thesis: Path | None, classics: Path | None, replanning: Path | None) -> Iterator[Suite]:
    """Yield the suites that these folders of public data allow, the cheaper ones first."""
    if replanning:
        cluster = replanning / "bytedance" / "M3.json"
        yield Suite("packing", 4, _vector_packings(replanning / "vectorpack"))
        yield Suite("re-planning", 4, _replannings(cluster))
        yield Suite("traffic", 8, {"M3": partial(readers.bytedance_traffic, cluster)} | _shapes(["callgraph"], 2, True))
    yield Suite("kubernetes", 4, {f"dump-{nodes}": partial(_dump, nodes) for nodes in (30, 90, 300)})
    yield Suite("shapes", 3, _shapes(list(SHAPES), 1, False) | _shapes(["cluster", "fleet", "chains"], 1, True))
    yield Suite("large-shapes", 5, _shapes(["fleet", "delivery"], 2, False) | _shapes(["pods"], 2, True))
    yield Suite("racks", 10, _shapes(["racks"], 3, False) | _shapes(["racks"], 3, False, seed=2))
    chains = [_shapes(["chains"], 3, priced, seed) for priced in (False, True) for seed in (1, 2, 3)]
    yield Suite("chains", 15, {name: make for each in chains for name, make in each.items()})
    yield Suite("admission", 4, _admissions())
    yield Suite("job-queues", 8, {f"queue-{seed}": partial(_job_queue, seed) for seed in range(1, 5)})
    yield Suite("rings", 4, {f"ring-{seed}": partial(_ring, seed) for seed in range(1, 7)})
    if classics:
        yield Suite(
            "assignment", 6, _classics(classics / "assignment", "c10400", "c20400", "d05100", "e10100", "e20100")
        )
        yield Suite("location", 6, _classics(classics / "location", "p1", "p5"))
    if thesis:
        yield Suite("published", 5, _published(thesis, 13, 16, 97, 105, 184, 199, 277, 366))
        yield Suite("branch-and-price", 5, _published(thesis, 10, 16, 100, 187, 276, 358), method="branch-and-price")
        yield Suite("cg", 20, _published(thesis, 13, 111, 208, 292, 301, 376, 393, 408), method="cg")
        yield Suite("hard-proofs", 36, _published(thesis, 292, 282, 376))
        yield Suite("hard-gaps", 15, _published(thesis, 291, 393))


def _vector_packings(folder: Path) -> Makers:
    names = ("New-class3_120_5_0", "Panigrahy-class2_250_3_0", "Panigrahy-class6_120_5_0", "Triplet-classC_120_5_5")
    return {name: partial(readers.vector_packing, folder / f"{name}.vbp") for name in names}


def _classics(folder: Path, *names: str) -> Makers:
    return {name: partial(READERS[folder.name], folder / name) for name in names}


def _replannings(cluster: Path) -> Makers:
    return {
        "M3-0-300": partial(readers.bytedance, cluster, 0, 300),
        "M3-1-100": partial(readers.bytedance, cluster, 1, 100),
        "one-replica-fewer": partial(replicated.one_replica_fewer, 1),
        "agent-on-every-node": partial(replicated.agent_on_every_node, 1),
    }


def _shapes(names: list[str], size: int, priced: bool, seed: int = 1) -> Makers:
    def draw(name: str) -> bnp.Instance:
        return draw_shape(name, size, seed, priced).instance

    return {shape_name(name, size, priced, seed): partial(draw, name) for name in names}


def _admissions() -> Makers:
    wide = {f"wide-costs-{seed}": partial(_admission, seed, 6) for seed in range(1, 7)}
    return dict(wide | {f"narrow-costs-{seed}": partial(_admission, seed, 1) for seed in range(1, 4)})


def _admission(seed: int, decades: int) -> bnp.Instance:
    """Draw a tight packing in two dimensions, whose prices of nodes and of rejections span so many powers of ten."""
    draw = random.Random(seed)
    nodes = [
        bnp.Node(f"n{k}", int(10 ** draw.uniform(0, decades)), {name: draw.randint(14, 24) for name in ("cpu", "ram")})
        for k in range(draw.choice([8, 10, 12]))
    ]
    applications = []
    for k in range(7 * len(nodes) // 2 if decades == 1 else 3 * len(nodes)):
        demands = {name: draw.randint(2, 9) for name in ("cpu", "ram")}
        current, price = draw.choice(nodes).name, draw.randint(1, 9)
        service = (
            bnp.Service("s", demands, current=current, migration_cost=price) if seed % 3 else bnp.Service("s", demands)
        )
        rejection = int(10 ** (max(1.5, decades / 2) + draw.uniform(0, decades)))
        applications.append(bnp.Application(f"a{k}", [service], rejection_cost=rejection))
    return bnp.Instance(bnp.Network(nodes), applications)


def _equal_machines(count: int, cores: int, mbps: int, price: float = 0) -> bnp.Network:
    machines = [bnp.Node(f"m{k}", 3, {"cpu": cores}) for k in range(count)]
    links = [bnp.Link(("switch", each.name), {"mbps": mbps}, prices={"mbps": price}) for each in machines]
    return bnp.Network([bnp.Node("switch", 0, {"cpu": 0}), *machines], links)


def _job_queue(seed: int) -> bnp.Instance:
    """Draw pipelines that ask for a third more cores than 30 machines have."""
    draw, jobs, cores = random.Random(seed), list[bnp.Application](), 0
    while cores < 40 * 40:
        count, cpu, mbps = draw.randint(4, 8), draw.choice([5, 7, 9, 11, 13, 17]), draw.randint(20, 60)
        stages = [bnp.Service(f"s{k}", {"cpu": cpu}) for k in range(count)]
        flows = [bnp.Dependency(one.name, other.name, {"mbps": mbps}) for one, other in pairwise(stages)]
        jobs.append(
            bnp.Application(f"job{len(jobs)}", stages, flows, rejection_cost=count * (cpu + draw.randint(6, 12)))
        )
        cores += count * cpu
    return bnp.Instance(_equal_machines(30, 40, 200), jobs)


def _ring(seed: int) -> bnp.Instance:
    """Draw a ring of services with chords, whose traffic has a price between equal machines."""
    draw = random.Random(seed)
    services = [bnp.Service(f"s{k}", {"cpu": draw.randint(3, 9)}) for k in range(14)]
    pairs = [(k, (k + step) % 14) for k in range(14) for step in (1, 3) if step == 1 or draw.random() < 0.5]
    flows = [bnp.Dependency(f"s{one}", f"s{other}", {"mbps": draw.randint(1, 9)}) for one, other in pairs]
    return bnp.Instance(_equal_machines(8, 20, 200, price=1), [bnp.Application("ring", services, flows)])


def _dump(nodes: int) -> bnp.Instance:
    with TemporaryDirectory() as folder:
        return bnp.read(write_dump(Path(folder) / "dump.yaml", nodes, 4 * nodes, seed=1))


def _published(clone: Path, *numbers: int) -> Makers:
    load = cache(partial(published.load, clone))

    def read(number: int) -> bnp.Instance:
        with TemporaryDirectory() as folder:
            return bnp.read(load()[number].write_instance(Path(folder)))

    return {f"{number:03}": partial(read, number) for number in numbers}
