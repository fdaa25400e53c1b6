"""The stated limits on input. Past one of them the input is refused before anything is allocated for it."""

from bnp.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
MAX_NESTING = 32
MAX_NODES = 30_000
"""The solver holds the numbers of nodes in int16."""
MAX_NODES_FOR_ALL_ROUTES = 6_000
"""The routes of all pairs take 12 bytes a pair, and twice that while they are computed. Single routes have no limit."""
MAX_LINKS = 500_000
MAX_SERVICES = 100_000
"""Each replica counts."""
MAX_DEPENDENCIES = 1_000_000
"""Each pair of replicas that a dependency joins counts."""
MAX_CHAIN_PATHS = 100_000
"""The paths of replicas along all chains together."""
MAX_ROUTE_LINKS = 250_000_000
"""The links of all routes together, which take four bytes each."""
MAX_WHOLE_DIGITS = 30
MAX_DECIMAL_PLACES = 60


def refuse_above(count: int, limit: int, things: str) -> None:
    """Raise an error that states the limit if `count` is past it."""
    if count > limit:
        raise InputError(f"{count:,} {things} are too many: the limit is {limit:,} {things}")
