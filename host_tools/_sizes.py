"""What a profile's C export takes of a board's memories."""

from __future__ import annotations

from edge_lrcd import Profile, _image, _limits

#: An Uno's, and the flash that a Nano's larger boot loader leaves.
UNO_RAM_BYTES, UNO_FLASH_BYTES = 2048, 30_720
MEGA_RAM_BYTES = 8192
#: What an Arduino sketch needs besides: Serial's buffers, the clock and the stack, and their code.
SKETCH_RAM_BYTES, SKETCH_CODE_BYTES = 512, 2400
#: What the node program adds there: its state, its frames and its deeper stack.
AVR_NODE_BYTES = 1350

# No board with as little RAM as this has more flash than an Uno.
SMALLEST_BOARDS_BYTES = 2560
_MOST_UNROLLED = 12  # channels, as in lrcd_internal.h
_FEW = 4  # channels, up to which more of the core is built for size
_POINTER_BYTES = 4
_PROFILE_BYTES = 32  # lrcd_profile on an AVR
_COSINES_BYTES = 288  # the tone view's table

# Bytes for each of code_terms, from python -m benchmarks.code_size.
_CODE_BYTES = {
    "cortex-m4": {
        "VIEWS": 2714,
        "ROLES": 755,
        "STEPS": 473,
        "CYCLES": 88,
        "TONES": 2151,
        "REGIMES": 2973,
        "IGNORING": 897,
        "base": 6080,
        "calibrated": 2438,
        "doubt": -189,
        "loops": 2095,
        "few": -226,
        "single": -1458,
        "channels": 762,
        "pairs": -81,
        "triples": 5,
        "calibrated pairs": 19,
        "taps": -4,
    },
    "uno": {
        "VIEWS": 4047,
        "ROLES": 2118,
        "STEPS": 1231,
        "CYCLES": 932,
        "TONES": 4354,
        "REGIMES": 6205,
        "IGNORING": 689,
        "base": 14764,
        "calibrated": 5809,
        "doubt": 682,
        "loops": 830,
        "few": 42,
        "single": -4223,
        "channels": 915,
        "pairs": -164,
        "triples": 8,
        "calibrated pairs": -3,
        "taps": 6,
    },
}


def build_options(profile: Profile) -> dict[str, int]:
    """The macros of lrcd_config.h that cut the core to fit the profile, without their LRCD_."""
    options = {
        "FIXED_CHANNELS": profile._kept_count,
        "FIXED_ORDER": profile.conditioning.order if profile.conditioning else 0,
        "WHITE_ONLY": not (profile.conditioning or profile.centred),
        "WITH_VIEWS": bool(profile.views),
    }
    if views := profile.views:
        wraps = any(role.period for role in views.roles)
        options |= {
            "WITH_ROLES": wraps or bool(views.missing) or views.regime_input is not None,
            "WITH_STEPS": any(gauge.mode in ("step", "difference") for gauge in views.gauges),
            "WITH_CYCLES": any(gauge.mode in ("cycle", "swing") for gauge in views.gauges),
            "WITH_TONES": views.has_tones,
            "WITH_REGIMES": len(views.regimes) > 1,
            "WITH_IGNORING": any(role.ignore_level for role in views.roles),
        }
    return options


def code_terms(options: dict[str, int]) -> dict[str, int]:
    """What the size of the code is a sum of. Loops over the channels are unrolled where those are few."""
    calibrated = not options["WHITE_ONLY"]
    unrolled = options["FIXED_CHANNELS"] * (options["FIXED_CHANNELS"] <= _MOST_UNROLLED)
    features = {name.removeprefix("WITH_"): on for name, on in options.items() if name.startswith("WITH_")}
    return features | {
        "base": 1,
        "calibrated": calibrated,
        "doubt": bool(features.get("REGIMES") or features.get("IGNORING")),
        "loops": not unrolled,
        "few": calibrated and 0 < unrolled <= _FEW,
        "single": calibrated and unrolled == 1,
        "channels": unrolled,
        "pairs": unrolled**2,
        "triples": unrolled**3,
        "calibrated pairs": calibrated * unrolled**2,
        "taps": options["FIXED_ORDER"],
    }


def code_bytes(profile: Profile, cpu: str) -> int:
    """An estimate for edge_lrcd_begin and edge_lrcd_update on "cortex-m4" or "uno", with the constants."""
    terms = code_terms(build_options(profile))
    return sum(size * terms.get(name, 0) for name, size in _CODE_BYTES[cpu].items()) + constant_bytes(profile)


def constant_bytes(profile: Profile) -> int:
    """The tables and the names. They take flash, and on an AVR also RAM."""
    names = sum(len(name.encode()) + _POINTER_BYTES for name in (*profile.channels, *profile.regimes))
    tones = bool(profile.views and profile.views.has_tones)
    return len(_image.encode(profile)) + _PROFILE_BYTES + names + tones * _COSINES_BYTES


def saved_bytes(profile: Profile) -> int:
    """A bound on EDGE_LRCD_SAVED_BYTES, which lrcd_sleep.h defines."""
    count, views, order = profile._kept_count, profile.views, build_options(profile)["FIXED_ORDER"]
    size = 96 + 2 * len(profile.windows) * (17 + 2 * count) + count * (16 + 4 * order)
    size += profile.windows[-1].length * (2 * count + 1)
    if views:
        size += _limits.views_ram_bytes(count, len(views.gauges), views.has_tones)
        size -= _limits.stack_bytes(True) - _limits.stack_bytes(False)
    return size


def avr_ram_bytes(profile: Profile) -> int:
    """All that a small sketch takes with this profile, at most."""
    state = profile.node_ram_bytes - _limits.stack_bytes(bool(profile.views))
    return state + constant_bytes(profile) + SKETCH_RAM_BYTES


def fits_uno_flash(profile: Profile) -> bool:
    return code_bytes(profile, "uno") + SKETCH_CODE_BYTES <= UNO_FLASH_BYTES


def fits(profile: Profile, ram_bytes: int) -> bool:
    """Whether a board with that much RAM for the detector can run it. The smallest boards are AVRs, so a
    profile for them must also leave an Uno room for its constants, a sketch and the code."""
    if profile.node_ram_bytes > ram_bytes:
        return False
    if ram_bytes > SMALLEST_BOARDS_BYTES:
        return True
    return avr_ram_bytes(profile) <= max(ram_bytes, UNO_RAM_BYTES) and fits_uno_flash(profile)
