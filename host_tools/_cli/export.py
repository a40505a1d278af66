"""edge-lrcd export: a folder that builds or runs unedited."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from edge_lrcd import Profile
from host_tools._export import TARGETS, export
from host_tools._recording import printable
from host_tools._sizes import code_bytes, saved_bytes

from .options import whole
from .output import print_json, warn


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("profile", metavar="PROFILE", help="a file from calibrate")
    add("--target", choices=TARGETS, required=True)
    add("-o", "--output", metavar="DIR", required=True, help="the folder to write, or to bring up to date")
    add("--node", action="store_true", help="add the C node program, for flash, record, monitor and replay")
    add(
        "--learn",
        nargs="?",
        type=whole,
        const=True,
        default=False,
        metavar="REGIMES",
        help="let the firmware learn a machine by itself; a number makes room for that many regimes",
    )
    add("--force", action="store_true", help="replace files in the way that export did not write")


def run(args: Namespace) -> int:
    profile = Profile.load(args.profile)
    done = export(
        profile, args.output, target=args.target, node=args.node, learn=args.learn, force=args.force
    )
    ram_bytes = None if args.target == "micropython" else profile.node_ram_bytes
    code = None if args.target == "micropython" or args.node else code_bytes(profile, "cortex-m4")
    for message in done.warnings:
        warn(message)
    if args.json:
        print_json(
            {
                "target": args.target,
                "folder": args.output,
                "files": done.files,
                "kept": done.kept,
                "ram_bytes": ram_bytes,
                "code_bytes": code,
                "saved_bytes": ram_bytes and saved_bytes(profile),
            }
        )
        return 0
    print(f"Wrote {len(done.files)} files to {printable(args.output)}. Its README.md says how to use them.")
    if ram_bytes:
        print(f"The detector needs {ram_bytes:,} bytes of RAM on a 32-bit CPU, with its stack.")
    if code:
        print(f"Its code and tables take about {code / 1000:.0f} kB of flash on a Cortex-M4, built with -O2.")
    if ram_bytes:
        print(f"Saved for a deep sleep, it takes at most {saved_bytes(profile):,} bytes.")
    if code and args.learn:
        print("Learning adds to both. edge_lrcd_learn.h has its functions, and docs/learning.md its costs.")
    if done.kept:
        print(f"Kept your {', '.join(done.kept)}. Check that they suit this profile's channels and rate.")
    return 0
