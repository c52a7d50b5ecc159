"""A test host's `sitecustomize`.

To learn its own address, Ray asks the kernel for the route to a public name server. That sends
nothing, but a test host is to name no outside address at all, so Ray is told the answer.
"""

import socket
import sys
from importlib.machinery import PathFinder


class OwnAddress:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if name != "ray._private.services":
            return None
        spec = PathFinder.find_spec(name, path)
        load = spec.loader.exec_module

        def load_and_answer(module):
            load(module)
            ask, own = module.node_ip_address_from_perspective, socket.gethostname()
            module.node_ip_address_from_perspective = lambda address=None: (
                ask(address) if address else socket.gethostbyname(own)
            )

        spec.loader.exec_module = load_and_answer
        return spec


if __name__ == "sitecustomize":
    sys.meta_path.insert(0, OwnAddress)
