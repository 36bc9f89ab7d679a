"""A notebook is kept without its outputs. Its page shows those of a new run."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config


def notebook_page(path: Path) -> str:
    notebook = nbformat.read(path, as_version=4)
    with TemporaryDirectory() as folder:
        # The kernel is reached through files, so it opens no port.
        config = Config(KernelManager={"transport": "ipc", "ip": f"{folder}/kernel"})
        NotebookClient(notebook, config=config, resources={"metadata": {"path": path.parent}}).execute()
    return "\n\n".join(part for cell in notebook.cells for part in _parts(cell))


def _parts(cell: nbformat.NotebookNode) -> Iterator[str]:
    yield cell.source if cell.cell_type == "markdown" else f"```python\n{cell.source}\n```"
    for output in cell.get("outputs", ()):
        shown = output.get("data", {"text/plain": output.get("text")})
        if "image/png" in shown:
            yield f"![The plot](data:image/png;base64,{shown['image/png'].strip()})"
        elif "text/html" in shown:
            yield f'<div class="output">{shown["text/html"]}</div>'
        else:
            yield f"```text\n{shown['text/plain'].rstrip()}\n```"
