"""Run linkctl's commands as if the recipe for a new loss had been followed. Each argument is one command, in JSON.

The three files are changed as they are imported, so the source tree stays as it is.
"""

import contextlib
import importlib.util
import json
import sys
from importlib.machinery import PathFinder, SourceFileLoader
from pathlib import Path

NEW = {"linkctl.channel.losses.spray": Path(__file__).with_name("spray.py")}
EDITS = {
    "linkctl.channel.losses.registry": [
        ("from linkctl.channel.losses import ", "from linkctl.channel.losses import spray, "),
        ("LOSSES: tuple[Loss, ...] = (\n", "LOSSES: tuple[Loss, ...] = (\n    spray.SPRAY,\n"),
    ],
    "linkctl.inputs.scenario.keys.surroundings": [
        (
            "class Surroundings(",
            "class Spray(Section):\n"
            "    median_db: float = Field(3, ge=0, le=100)\n"
            "    coherence_s: float = Field(0.1, ge=0, le=1e7)\n\n\n"
            "class Surroundings(",
        ),
        (" = Fog()\n", " = Fog()\n    spray: Annotated[Spray | None, Idle.TRACE] = None\n"),
    ],
}


class Edited(SourceFileLoader):
    def get_code(self, name):
        source = self.get_source(name)
        for old, new in EDITS[name]:
            assert source.count(old) == 1
            source = source.replace(old, new)
        return compile(source, self.path, "exec")


class Finder:
    @staticmethod
    def find_spec(name, path, target=None):
        if name in NEW:
            return importlib.util.spec_from_file_location(name, NEW[name])
        if name not in EDITS:
            return None
        spec = PathFinder.find_spec(name, path)
        spec.loader = Edited(name, spec.origin)
        return spec


if __name__ == "__main__":
    sys.meta_path.insert(0, Finder)
    from linkctl.cli.main import main

    for number, command in enumerate(sys.argv[1:]):
        sys.argv = ["linkctl", *json.loads(command)]
        with Path(f"{number}.out").open("w") as out, contextlib.redirect_stdout(out):
            try:
                main()
            except SystemExit as end:
                if end.code:
                    raise
