"""Prints the floors in pyproject.toml as constraints for pip, which then installs exactly those or fails."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["mne"], *extras["emd"]]:
    print(re.sub(r"^([\w-]+)>=", r"\1==", requirement))
