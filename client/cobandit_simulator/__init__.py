from cobandit_simulator.server import LocalServer, local_server

__all__ = ["LocalServer", "local_server"]
