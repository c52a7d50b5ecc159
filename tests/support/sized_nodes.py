"""Ray's provider of nodes on the autoscaler's own machine, taught to give them a size in memory.

Only the autoscaler's process imports this.
"""

from ray._private import parameter, utils
from ray.autoscaler._private.fake_multi_node.node_provider import FakeMultiNodeProvider


class SizedParameters(parameter.RayParams):
    def __init__(self, *, resources=None, **rest):
        if resources and "memory" in resources:
            rest["memory"] = int(resources.pop("memory"))
        super().__init__(resources=resources, **rest)


parameter.RayParams = SizedParameters
# Nodes then start a lighter agent.
utils.get_dashboard_dependency_error = ImportError
Provider = FakeMultiNodeProvider
