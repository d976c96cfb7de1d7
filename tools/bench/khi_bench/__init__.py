"""The benchmark of khi: workloads, peers, baselines and the experiments that compare them."""
