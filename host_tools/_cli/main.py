"""Entry point: picks the subcommand, and turns failures into a message and an exit status."""

from __future__ import annotations

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

# Each is a module here with add_arguments(parser) and run(args), imported only when chosen.
COMMANDS = {
    "demo": "run the whole story on a simulated sensor",
    "inspect": "show how a recording is read",
    "calibrate": "fit a profile to healthy recordings",
    "detect": "run a profile over a recording",
    "evaluate": "count a profile's false events and the faults that it catches",
    "threshold": "compute one threshold for white noise, or its run length",
    "table": "write a lookup table of thresholds",
    "plan": "recommend windows for a change of a given strength",
    "paper": "recompute the paper's tables and figures",
    "export": "write a C, Arduino or MicroPython folder for a profile",
    "flash": "install a profile on a node",
    "record": "save a node's samples to a file",
    "monitor": "print a node's events as they come",
    "learn": "make a node learn the machine that it sits on",
    "replay": "check that a node decides as the host does",
    "emulate": "run a node without hardware, and print its port",
}

BAD_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="edge-lrcd",
        description="Change detection for microcontrollers, with a false-alarm rate that you choose.",
    )
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name == chosen:
            module = import_module(f".{name}", __package__)
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print the result as JSON")
            command.set_defaults(run=module.run)
    return parser


def _run(args: argparse.Namespace) -> int:
    from edge_lrcd import InputError
    from host_tools._errors import NodeError

    try:
        status: int = args.run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # Python flushes standard output once more on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (InputError, NodeError) as error:
        message = str(error)
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        message = "out of memory. Use part of the recording (--rows A:B) or fewer channels (--columns)."
    print(f"error: {message}", file=sys.stderr)
    return BAD_INPUT


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A channel name must not crash a console that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        parser = _parser(arguments[0] if arguments else None)
        args = parser.parse_args(arguments)
        if args.version:
            from importlib.metadata import version

            print(f"edge-lrcd {version('edge-lrcd')}")
            return 0
        if args.command is None:
            parser.print_help(sys.stderr)
            return BAD_INPUT
        from edge_lrcd._wording import command_line

        with command_line():
            return _run(args)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED


def script() -> int:
    """`main` in a process of its own, where start-up is much of a command's time."""
    # The matrices are small, and idle BLAS threads would spin on the core that reads the file.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and nothing needs collecting on the way out.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status
