"""Execute a notebook as a user would, and judge what it shows."""

import base64
import json
import sys
import tempfile
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

from support import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def execute(path, folder):
    """Run it in `folder` on this interpreter, whatever kernels and profiles are installed. An error in a cell raises."""
    notebook = nbformat.read(path, as_version=4)
    # Not under `folder`: the path of a socket must be short.
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        (home / "own").mkdir()
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        environment = {"IPYTHONDIR": str(home / "ipython"), "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
        spec = {"argv": command, "env": environment, "display_name": "own", "language": "python"}
        (home / "own" / "kernel.json").write_text(json.dumps(spec))
        manager = AsyncKernelManager(
            kernel_name="own",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[name]),
            transport="ipc",
            ip=str(home / "socket"),
            connection_file=str(home / "connection.json"),
        )
        client = NotebookClient(notebook, km=manager, timeout=600, startup_timeout=300)
        return client.execute(cwd=str(folder), cleanup_kc=True)


def check_outputs(notebook):
    """Each cell that plots gives a picture, each derivation is typeset, and nothing warns or shows as a bare object."""
    typeset = False
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        assert [output.text for output in cell.outputs if output.get("name") == "stderr"] == [], cell.id
        shown = [output.data for output in cell.outputs if "data" in output]
        assert [data["text/plain"] for data in shown if set(data) == {"text/plain"}] == [], cell.id
        pictures = [base64.b64decode(data["image/png"]) for data in shown if data["text/plain"].startswith("<Figure")]
        assert len(pictures) == cell.source.count("plt.subplots("), cell.id
        assert all(picture.startswith(b"\x89PNG") for picture in pictures)
        typeset |= any("\\frac" in data.get("text/latex", "") + data.get("text/markdown", "") for data in shown)
    assert typeset == any("cuffspice.derive(" in cell.source for cell in notebook.cells)
