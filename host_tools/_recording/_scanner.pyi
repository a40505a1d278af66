import numpy as np

def scan(
    text: bytes,
    start: int,
    separator: int,
    decimal: int,
    slots: np.ndarray,
    values: np.ndarray,
    letters: np.ndarray,
    longest: np.ndarray,
) -> tuple[int, int, int]: ...
