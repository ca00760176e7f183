"""Runs the notebook at the given path on its kernel, and prints it with the new outputs.

nbconvert would lose outputs: it stops listening when the kernel reports that it is idle, and Deno's
kernel often sends a cell's last outputs after that.
"""
import queue
import sys
import time

import nbformat
from jupyter_client.manager import start_new_kernel

QUIET_SECONDS = 0.3
CELL_SECONDS = 300


def messages_of(manager, client, source):
    client.execute(source)
    idle = False
    deadline = time.monotonic() + CELL_SECONDS
    while manager.is_alive() and time.monotonic() < deadline:
        try:
            message = client.get_iopub_msg(timeout=QUIET_SECONDS)
        except queue.Empty:
            if idle:
                return
            continue
        idle = idle or message["content"].get("execution_state") == "idle"
        yield message
    sys.exit(f"The kernel died or hung in this cell:\n{source}")


def run_cell(manager, client, cell):
    cell.outputs = []
    for message in messages_of(manager, client, cell.source):
        kind, content = message["msg_type"], message["content"]
        if kind == "error":
            sys.exit("\n".join([cell.source, content["evalue"], *content["traceback"]]))
        if kind == "execute_input":
            cell.execution_count = content["execution_count"]
        # A display with an id is a progress bar, which ends up empty.
        if content.get("transient", {}).get("display_id"):
            continue
        if kind == "stream" and cell.outputs and cell.outputs[-1].get("name") == content["name"]:
            cell.outputs[-1].text += content["text"]
        elif kind in ("stream", "display_data", "execute_result"):
            # A figure is stored as PNG alone: JupyterLab draws no SVG in a notebook from elsewhere.
            data = content.get("data", {})
            if data.pop("image/svg+xml", None) and "image/png" not in data:
                sys.exit(f"A figure came without its PNG in this cell:\n{cell.source}")
            cell.outputs.append(nbformat.v4.output_from_msg(message))


notebook = nbformat.read(sys.argv[1], as_version=4)
manager, client = start_new_kernel(kernel_name=notebook.metadata.kernelspec.name)
try:
    for cell in notebook.cells:
        if cell.cell_type == "code":
            run_cell(manager, client, cell)
finally:
    client.stop_channels()
    manager.shutdown_kernel(now=True)
nbformat.validate(notebook)
sys.stdout.buffer.write(f"{nbformat.writes(notebook)}\n".encode())
