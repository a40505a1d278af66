"""The exception for a node or a link that fails."""


class NodeError(RuntimeError):
    """A node that cannot be reached, refuses a request or stops answering."""
