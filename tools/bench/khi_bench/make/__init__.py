"""Makes workloads."""
