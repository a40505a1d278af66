"""A profile as C source. Every number is an integer, so no digit is lost."""

from __future__ import annotations

import string
import struct
import textwrap
from collections.abc import Iterable

from edge_lrcd import Profile, Window, _image
from host_tools._label import label

# No quote or backslash, and no question mark, which could start a trigraph.
_PLAIN = frozenset((string.ascii_letters + string.digits + " !#%&'()*+,-./:;<=>[]^_{|}~").encode())
_BYTES_A_LINE = 64
_INDENT = "    "


def c_string(text: bytes) -> str:
    """Octal escapes end after three digits; hexadecimal ones would swallow the letters that follow."""
    letters = (
        chr(byte) if byte in _PLAIN else '\\"' if byte == ord('"') else f"\\{byte:03o}" for byte in text
    )
    return f'"{"".join(letters)}"'


def _array(declaration: str, lines: Iterable[str]) -> str:
    return f"{declaration} = {{\n" + "".join(f"{_INDENT}{line}\n" for line in lines) + "};\n"


def _window(window: Window) -> str:
    sides = (("max", window.max_threshold), ("min", window.min_threshold))
    thresholds = ", ".join(f"{side} {threshold:.6g}" for side, threshold in sides if threshold)
    levels = [f"UINT64_C({level})" for level in _image.levels(window)]
    return (
        f"/* {thresholds} */\n{_INDENT}{{.length = {window.length},\n"
        f"{_INDENT} .threshold = {{{levels[0]}, {levels[1]}}},\n"
        f"{_INDENT} .release = {{{levels[2]}, {levels[3]}}}}},"
    )


def _channel(offset: int, frozen_after: int, scale: int, source: int, drift: int) -> str:
    return (
        f"{{.source = {source}, .scale = {scale}, .offset = INT64_C({offset}), "
        f".drift = {drift}, .frozen_after = {frozen_after}u}},"
    )


def _views(block: bytes) -> str:
    """Words keep the block aligned, and the union makes it an lrcd_views."""
    words = " ".join(f"UINT64_C(0x{word:016x})," for (word,) in struct.iter_unpack("<Q", block))
    return (
        "/* The other views, as lrcd_views.h lays them out on a little-endian CPU. */\n"
        "#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__\n"
        '#error "This profile needs a little-endian CPU."\n#endif\n'
        f"static const union {{\n{_INDENT}uint64_t words[{len(block) // 8}];\n{_INDENT}lrcd_views header;\n"
        "} views = {{\n" + "".join(f"{_INDENT}{line}\n" for line in textwrap.wrap(words, 100)) + "}};\n"
    )


def _names(declaration: str, names: Iterable[str]) -> str:
    return _array(f"const char *const {declaration}", (f"{c_string(name.encode())}," for name in names))


def profile_source(profile: Profile, regimes: Iterable[str] = ()) -> str:
    arrays = {"windows": _array("static const lrcd_window windows[]", map(_window, profile.windows))}
    if conditioning := profile.conditioning:
        rows = (_channel(*row) for row in _image.channel_rows(conditioning))
        arrays["channels"] = _array("static const lrcd_channel channels[]", rows)
        for name, table in _image.tables(conditioning).items():
            if table:
                lines = textwrap.wrap(" ".join(f"{number}," for number in table), 100, break_on_hyphens=False)
                arrays[name] = _array(f"static const int16_t {name}[]", lines)
    members = [f".{name} = {name}," for name in arrays]
    members += [f".{name} = {number}u," for name, number in _image.scalars(profile).items()]
    if block := _image.views_block(profile):
        arrays["views"] = _views(block)
        members.append(".views = &views.header,")
    text = label(profile)
    pieces = (c_string(text[at : at + _BYTES_A_LINE]) for at in range(0, len(text), _BYTES_A_LINE))
    return "\n".join(
        [
            "/* Written by edge-lrcd export: do not edit. lrcd.h explains each member. */",
            '#include "edge_lrcd.h"\n',
            _names("edge_lrcd_channel_names[EDGE_LRCD_INPUTS]", profile.channels),
            _names("edge_lrcd_regime_names[EDGE_LRCD_REGIMES]", regimes or profile.regimes),
            "const char edge_lrcd_label[] =" + "".join(f"\n{_INDENT}{piece}" for piece in pieces) + ";\n",
            *arrays.values(),
            _array("const lrcd_profile edge_lrcd_profile", members),
        ]
    )
