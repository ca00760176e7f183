"""Runs the cells given as JSON on a real kernel, and prints what each did as JSON.

A cell is interrupted once it prints "interrupt me". A null cell is an Interrupt between cells.
"""
import json
import queue
import sys
import time

from jupyter_client.manager import start_new_kernel

manager, client = start_new_kernel(kernel_name=sys.argv[1])


def run(source):
    if source is None:
        manager.interrupt_kernel()
        time.sleep(0.3)
        return {}
    client.execute(source)
    started = time.monotonic()
    result, idle, interrupted, deadline = {"text": ""}, False, None, time.monotonic() + 120
    while manager.is_alive() and time.monotonic() < deadline:
        try:
            content = client.get_iopub_msg(timeout=0.3)["content"]
        except queue.Empty:
            # Deno's kernel may send outputs after it reports that it is idle.
            if idle:
                return result
            continue
        if "data" in content:
            shown = {"data": content["data"], "seconds": time.monotonic() - started}
            result.setdefault("displays", []).append(shown)
        result["text"] += content.get("text", "")
        if "ename" in content:
            result["error"] = f"{content['ename']}: {content['evalue']}"
        if not interrupted and "interrupt me" in result["text"]:
            manager.interrupt_kernel()
            interrupted = time.monotonic()
        if content.get("execution_state") == "idle":
            idle = True
            result["secondsToStop"] = interrupted and time.monotonic() - interrupted
    sys.exit(f"The kernel died or hung in this cell:\n{source}")


try:
    print(json.dumps([run(source) for source in json.loads(sys.argv[2])]))
finally:
    client.stop_channels()
    manager.shutdown_kernel(now=True)
