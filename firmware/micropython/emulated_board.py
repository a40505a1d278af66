"""Makes the unix port act as a board: it runs, one after another, the programs that the host's bridge sends.

Arguments: the folder that is the board's storage, and the pipes on which programs come, and outcomes and
the watchdog's feedings go.
"""

import io
import os
import sys

import emulated_machine
import vfs


def serve(root: str, program_pipe: int, outcome_pipe: int, feeding_pipe: int) -> None:
    programs, outcomes = open(program_pipe, "rb"), open(outcome_pipe, "wb")  # noqa: SIM115
    emulated_machine.WDT.feedings = open(feeding_pipe, "wb")  # noqa: SIM115
    storage = vfs.VfsPosix(root)  # type: ignore[attr-defined]  # only the unix port has it
    vfs.umount("/")
    vfs.mount(storage, "/")
    os.chdir("/")
    sys.path[:] = ["", ".frozen", "/lib"]
    sys.modules["machine"] = emulated_machine
    names = {"__name__": "__main__"}
    while True:
        try:
            header = programs.readline()
        except KeyboardInterrupt:  # it was meant for the program that has just ended
            continue
        if not header:
            return
        mode, origin, size = header.decode().split()
        failure = io.StringIO()
        try:
            source = programs.read(int(size))
            outcomes.write(b"\x01")  # from here on it may be interrupted
            exec(compile(source, origin, mode), names)
        except emulated_machine.Reset:
            return
        except SystemExit:
            pass
        except BaseException as error:
            sys.print_exception(error, failure)
        outcomes.write(failure.getvalue().encode() + b"\x04")


serve(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4]))
