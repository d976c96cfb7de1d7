"""What a task that builds a segment asks of Ray."""

from collections.abc import Mapping
from typing import Any

import ray
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

# Without `memory`, each node chooses a budget of at most this.
LARGEST_DEFAULT_BUDGET = 2 << 30
# Ray's options that keep a task off some nodes.
NODE_CHOICES = {"accelerator_type", "label_selector", "num_gpus", "resources", "scheduling_strategy"}


def segment_task_options(threads: int, budget: int | None, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """The user's `chosen` options, and by default a reservation of the task's threads and memory budget.

    A task gives up its CPUs while it waits for a piece, so only its memory keeps Ray from starting another.
    """
    options = {"num_cpus": threads, **chosen}
    # A placement group refuses a task that asks for a resource which its bundles lack.
    if isinstance(chosen.get("scheduling_strategy"), PlacementGroupSchedulingStrategy):
        return options
    nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]
    fitting = [node for node in nodes if node.get("CPU", 0) >= (options["num_cpus"] or 0)] or nodes
    # A task that asks for more than its nodes have would wait for ever.
    most = (min if NODE_CHOICES & chosen.keys() else max)(node.get("memory", 0) for node in fitting)
    return {"memory": int(min(budget or LARGEST_DEFAULT_BUDGET, most)), **options}
