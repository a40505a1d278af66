"""Measurements that anyone can rerun; docs/benchmarks.md lists them."""
