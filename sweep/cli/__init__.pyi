from .application import app as app

__all__ = ["app", "main"]

def main() -> None: ...
