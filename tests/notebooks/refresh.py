"""Execute notebooks at full size, and save them with outputs that are fit to commit.

python tests/notebooks/refresh.py notebooks/01-first-inversion.ipynb
"""

import argparse
import base64
import io
import os
import re
import tempfile
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from PIL import Image

# A run also says, as it starts, that the prior has passed its check.
PROGRESS = re.compile(r"^(?:\[ *\d+ s\]|Gathers simulated from the prior) .*\n", re.MULTILINE)
# Python puts a warning's file before it, and its line of source after it.
_WARNING = re.compile(r"^\S.*?:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)
_COLOURS = 128


def execute(notebook, folder, **environment):
    """Run every cell in `folder` on this interpreter, whatever other kernels are installed."""
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, km=manager, record_timing=False, startup_timeout=300)
    # The backend that tests choose would hide the figures.
    inherited = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    client.execute(cwd=str(folder), env=inherited | environment, cleanup_kc=True)


def tidy(notebook):
    """Drop progress lines and the paths in warnings, and give each picture a palette."""
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        outputs = []
        for output in cell.outputs:
            if output.get("name") == "stderr":
                output.text = _WARNING.sub(r"\1", PROGRESS.sub("", output.text))
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = _with_palette(output.data["image/png"])
            if "name" in output and outputs and outputs[-1].get("name") == output.name:
                outputs[-1].text += output.text
            elif output.get("text") != "":
                outputs.append(output)
        cell.outputs = outputs
    notebook.metadata.language_info = {"name": "python"}


def _with_palette(png):
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    picture = picture.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1)
    # The background is averaged with the palest colours, and must be white again.
    palette, background = picture.getpalette(), 3 * picture.getpixel((0, 0))
    palette[background : background + 3] = 255, 255, 255
    picture.putpalette(palette)
    picture.save(saved := io.BytesIO(), "png", optimize=True)
    return base64.b64encode(saved.getvalue()).decode()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="+", type=Path)
    for path in parser.parse_args().notebooks:
        notebook = nbformat.read(path, as_version=4)
        with tempfile.TemporaryDirectory() as folder:
            execute(notebook, folder)
        tidy(notebook)
        nbformat.write(notebook, path)
        print(f"{path}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
