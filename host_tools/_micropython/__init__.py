"""The host's side of MicroPython nodes: export, flashing, and an emulated board."""
