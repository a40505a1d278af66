"""The one exception that bad input raises."""

from ._wording import worded


class InputError(ValueError):
    """A file, argument or sample block that cannot be used. The message names the cause and the cure."""

    def __str__(self) -> str:
        return worded(super().__str__())
