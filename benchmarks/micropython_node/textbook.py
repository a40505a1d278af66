"""The baseline, for MicroPython: a sliding covariance in floats, and three power steps a sample."""

from math import sqrt


class Textbook:
    def __init__(self, p: int, length: int) -> None:
        self.ring = [[0.0] * p for _ in range(length)]
        self.covariance = [[0.0] * p for _ in range(p)]
        self.direction = [1.0] * p
        self.head = 0

    def update(self, sample: "list[float]") -> float:
        """The estimate of the largest eigenvalue."""
        covariance, direction, leaving = self.covariance, self.direction, self.ring[self.head]
        p, length = len(sample), len(self.ring)
        for i in range(p):
            row = covariance[i]
            for j in range(p):
                row[j] += (sample[i] * sample[j] - leaving[i] * leaving[j]) / length
        leaving[:] = sample
        self.head = (self.head + 1) % length
        for _ in range(3):
            product = []
            for row in covariance:
                total = 0.0
                for j in range(p):
                    total += row[j] * direction[j]
                product.append(total)
            norm = sqrt(sum(value * value for value in product)) or 1.0
            direction = [value / norm for value in product]
        self.direction = direction
        return norm
