"""How quiet calibrated profiles are on healthy data, and how quick on faults: python -m benchmarks.quality"""
