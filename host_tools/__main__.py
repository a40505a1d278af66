"""`python -m host_tools` is the `edge-lrcd` command."""

from ._cli.main import script

if __name__ == "__main__":
    raise SystemExit(script())
