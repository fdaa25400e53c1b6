"""Warnings about manifests, gathered so that each kind is said once, with the objects that it concerns."""

from bnp.io.notices import some, warn


class Notes:
    """Each message has `{}` where the names go."""

    def __init__(self) -> None:
        self._names: dict[str, dict[str, None]] = {}
        self._stricter: dict[str, None] = {}

    def add(self, message: str, name: str) -> None:
        self._names.setdefault(message, {})[name] = None

    def add_stricter(self, message: str, name: str) -> None:
        """Record that a hard rule was replaced by one that allows fewer placements."""
        self.add(message, name)
        self._stricter[message] = None

    def saved(self) -> "Notes":
        copy = Notes()
        copy.restore(self)
        return copy

    def restore(self, saved: "Notes") -> None:
        self._names = {message: dict(names) for message, names in saved._names.items()}
        self._stricter = dict(saved._stricter)

    def stricter(self) -> tuple[str, ...]:
        return tuple(map(self._worded, self._stricter))

    def warn(self) -> None:
        for message in self._names:
            prefix = "stricter rule: " if message in self._stricter else ""
            warn(prefix + self._worded(message))

    def _worded(self, message: str) -> str:
        return message.replace("{}", some(self._names[message]), 1)
