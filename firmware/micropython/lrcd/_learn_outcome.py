"""How a learning goes, and how it ended. This much stays in memory afterwards."""

from ._math import const

if False:
    from collections.abc import Sequence

LEARNING = const(1)
LEARNT = const(2)
TOO_FEW = const(-1)
NO_ROOM = const(-2)
UNSUITED = const(-3)
STOPPED = const(-8)

_REASONS = (
    "too few samples: it needs {}",
    "there is no room",
    "this profile cannot learn that way",
    "{} is dead",
    "{} is saturated",
    "too many readings failed",
    "the machine changed, as {} shows",
    "it was stopped",
)


class Outcome:
    """The numbers are those of lrcd_learn.h. `stored` says that the result will outlast a reset."""

    status = taken = fewest = stored = 0
    channel = 255

    def __init__(self, names: "Sequence[str]", count: int) -> None:
        self._names, self.count = names, count

    @property
    def refusal(self) -> "str | None":
        if self.status >= 0:
            return None
        about = self._names[self.channel] if self.channel < len(self._names) else "the signal"
        return _REASONS[-1 - self.status].format(self.fewest if self.status == TOO_FEW else about)


def regime_names(known: "Sequence[str]", count: int) -> "list[str]":
    """An added regime gets a number, and learning afresh forgets the names of several."""
    names = list(known) if count >= len(known) else []
    number = len(names)
    while len(names) < count:
        number += 1
        if str(number) not in names:
            names.append(str(number))
    return names
