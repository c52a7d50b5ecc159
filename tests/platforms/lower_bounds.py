"""Prints each lower bound in pyproject.toml as a pin, for an installer's constraints."""

import re
import tomllib
from pathlib import Path


def main():
    document = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    project = document["project"]
    requirements = document["build-system"]["requires"] + project["dependencies"]
    for extra in project["optional-dependencies"].values():
        requirements += extra
    for requirement in requirements:
        if bound := re.match(r"([\w.-]+)[^;]*>= *([\w.]+)", requirement):
            print(f"{bound[1]}=={bound[2]}")


if __name__ == "__main__":
    main()
