"""`python -m generator instance | network | application | dataset | shape | trace | scenario`."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from bnp.errors import InputError
from bnp.model.names import unknown
from generator.application import SHAPES
from generator.dataset import dataset_files
from generator.driving import add_scenario_command, add_trace_command
from generator.files import Files, write_files
from generator.instance import PLANTED, application_files, instance_files, network_files
from generator.operating import FEATURES
from generator.parameters import MAX_NODES, MAX_SERVICES, Parameters, Range, option_name, require, require_range
from generator.shapes.command import add_shape_command

MIN_LOAD = 0.01
MAX_COPIES = 1000


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, or 2 for bad options or a folder that cannot be written."""
    args = _parser().parse_args(argv)
    try:
        written = args.write(args)
    except (InputError, OSError) as error:
        print(f"generator: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("generator: interrupted.", file=sys.stderr)
        return 130
    print(f"Wrote {written}", file=sys.stderr)
    return 0


def _write_folder(args: argparse.Namespace) -> str:
    files = args.draw(args, _parameters(args))
    write_files(args.output, files)
    if "instance.toml" in files and PLANTED not in files:
        (args.output / PLANTED).unlink(missing_ok=True)  # it would belong to the instance just replaced
    return f"{len(files)} files to {args.output}"


def _instance(args: argparse.Namespace, parameters: Parameters) -> Files:
    require("--nodes", args.nodes, 3, MAX_NODES)
    require("--apps", args.apps, 1, parameters.most_applications)
    return instance_files(args.nodes, args.apps, args.seed, parameters, _load(args), _features(args, parameters))


def _network(args: argparse.Namespace, parameters: Parameters) -> Files:
    require("--nodes", args.nodes, 3, MAX_NODES)
    return network_files(args.nodes, args.seed, parameters)


def _application(args: argparse.Namespace, parameters: Parameters) -> Files:
    require("--services", args.services, 2, MAX_SERVICES)
    return application_files(args.shape, args.services, args.seed, parameters)


def _dataset(args: argparse.Namespace, parameters: Parameters) -> Files:
    for size in args.nodes:
        require("--nodes", size, 3, MAX_NODES)
        if args.nodes.count(size) > 1:
            raise InputError(f"--nodes: {size} is given twice. Use --copies for more instances of a size.")
    require_range("--apps", args.apps, 1, parameters.most_applications)
    require("--copies", args.copies, 1, MAX_COPIES)
    return dataset_files(
        args.nodes, args.apps, args.copies, args.seed, parameters, _load(args), _features(args, parameters)
    )


def _load(args: argparse.Namespace) -> float | None:
    if args.load is not None:
        require("--load", args.load, MIN_LOAD, 1)
    return args.load


def _features(args: argparse.Namespace, parameters: Parameters) -> frozenset[str]:
    named = {name.strip().lower() for listed in args.features for name in listed.split(",")}
    for name in sorted(named - {"all", *FEATURES}):
        raise InputError(f"--with: {unknown('feature', name, ('all', *FEATURES))}")
    for setting in fields(Parameters):
        if not named and setting.metadata["part"] == "rules" and getattr(parameters, setting.name) != setting.default:
            raise InputError(
                f"{option_name(setting.name)} has an effect only beside --with. Add it, such as --with all."
            )
    return frozenset(FEATURES if "all" in named else named)


def _parameters(args: argparse.Namespace) -> Parameters:
    given = {setting.name: getattr(args, setting.name) for setting in fields(Parameters) if setting.name in args}
    return Parameters(**{name: tuple(value) if isinstance(value, list) else value for name, value in given.items()})  # type: ignore[arg-type]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m generator", description="Draw random networks, applications and instances for bnp."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    instance = commands.add_parser("instance", help="instance.toml and the files that it names")
    instance.add_argument("--nodes", type=int, required=True, metavar="N", help="nodes in the network")
    instance.add_argument("--apps", type=int, required=True, metavar="K", help="applications")
    _add_shared(instance, "network", "application", "mix", "rules")
    instance.set_defaults(draw=_instance)

    network = commands.add_parser("network", help="network.dat and network_rp.dat")
    network.add_argument("--nodes", type=int, required=True, metavar="N", help="nodes in the network")
    _add_shared(network, "network")
    network.set_defaults(draw=_network)

    application = commands.add_parser("application", help="application.dat and application_rp.dat")
    application.add_argument("--services", type=int, required=True, metavar="M", help="services in the application")
    application.add_argument("--shape", choices=SHAPES, default="tree", help="its topology (default: tree)")
    _add_shared(application, "application")
    application.set_defaults(draw=_application)

    dataset = commands.add_parser("dataset", help="435 instances by the thesis's recipe, and index.csv")
    dataset.add_argument(
        "--nodes", type=int, nargs="+", default=[30, 40, 50, 60, 70], metavar="N", help="sizes (default: 30 40 ... 70)"
    )
    dataset.add_argument(
        "--apps", type=int, nargs=2, default=(2, 30), metavar=("MIN", "MAX"), help="applications (default: 2 30)"
    )
    dataset.add_argument("--copies", type=int, default=3, metavar="C", help="instances of each kind (default: 3)")
    _add_shared(dataset, "network", "application", "mix", "rules")
    dataset.set_defaults(draw=_dataset)

    add_shape_command(commands.add_parser("shape", help="one instance file in a shape that operators have"))
    add_trace_command(commands.add_parser("trace", help="vehicles that drive through a grid of streets, as CSV"))
    add_scenario_command(commands.add_parser("scenario", help="such a trace with a town, for bnp simulate"))
    return parser


def _add_shared(command: argparse.ArgumentParser, *parts: str) -> None:
    """Add the options of every command, and those of the parts that this one draws."""
    command.set_defaults(write=_write_folder)
    command.add_argument("--seed", type=int, default=0, metavar="S", help="one seed gives the same bytes (default: 0)")
    command.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write")
    if "mix" in parts:
        meaning = "plant a placement that uses this share of the non-cloud cores, which makes the instance feasible"
        command.add_argument("--load", type=float, metavar="L", help=meaning)
    thesis = command.add_argument_group("distributions (the defaults are the thesis's)")
    rules = command.add_argument_group("operators' costs and rules")
    if "rules" in parts:
        meaning = f"all, or some of: {', '.join(FEATURES)}. Repeat the option or use commas"
        rules.add_argument("--with", dest="features", action="append", default=[], metavar="FEATURE", help=meaning)
    for setting in fields(Parameters):
        if setting.metadata["part"] in parts:
            values = setting.metadata["values"]
            shown = " ".join(map(str, setting.default)) if isinstance(setting.default, tuple) else setting.default
            group = rules if setting.metadata["part"] == "rules" else thesis
            group.add_argument(
                option_name(setting.name),
                type=int if setting.type in (Range, int) else float,
                nargs=len(values) if len(values) > 1 else None,
                metavar=values if len(values) > 1 else values[0],
                default=setting.default,
                help=f"{setting.metadata['meaning']} (default: {shown})",
            )
