"""The exception for a node or a link that fails."""

from edge_lrcd._wording import worded


class NodeError(RuntimeError):
    """A node that cannot be reached, refuses a request or stops answering."""

    def __str__(self) -> str:
        return worded(super().__str__())
