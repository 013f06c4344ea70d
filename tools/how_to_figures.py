"""Redraws the pictures of docs/how-to by running the pages' own examples: python tools/how_to_figures.py"""

import contextlib
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PAGES = Path(__file__).resolve().parents[1] / "docs" / "how-to"
BLOCK = re.compile(r"^```(python|console|csv)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PICTURE = re.compile(r"!\[.*?\]\((\w+\.png)\)")


def run_examples(text: str) -> None:
    """Save a page's named files, run its Python blocks, and run those of its commands that plot."""
    namespace: dict[str, object] = {}
    for language, body in BLOCK.findall(text):
        if named := re.match(r"# (\w+\.(?:py|csv))\n", body):
            Path(named[1]).write_text(body[named.end() :], "utf-8")
        elif language == "python":
            exec(body, namespace)
        else:
            for command in re.findall(r"^\$ eqmodel (.*--plot.*)", body.replace("\\\n", ""), re.MULTILINE):
                subprocess.run([sys.executable, "-m", "eqmodel", *shlex.split(command)], check=True)


if __name__ == "__main__":
    for page in sorted(PAGES.glob("*.md")):
        text = page.read_text("utf-8")
        if pictures := PICTURE.findall(text):
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                run_examples(text)
                for picture in pictures:
                    shutil.copy(picture, PAGES)
