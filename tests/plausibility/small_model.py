"""The small chat model of the `llm` tests, and running a real server on the loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.plausibility.stand_in import KEY

MODEL, REVISION = "HuggingFaceTB/SmolLM2-135M-Instruct", "12fd25f77366fa6b3b4b768ec3050bf629380bac"
SECONDS_TO_START = 600


def download():
    """The model's folder. In a process of its own, since the tests' is offline."""
    files = ["*config.json", "tokenizer.json", "special_tokens_map.json", "vocab.json"]
    files += ["merges.txt", "model.safetensors"]
    fetch = (
        "from huggingface_hub import snapshot_download;"
        f"print(snapshot_download({MODEL!r}, revision={REVISION!r}, allow_patterns={files!r}))"
    )
    online = os.environ | {"HF_HUB_OFFLINE": "0"}
    return Path(
        subprocess.check_output([sys.executable, "-c", fetch], env=online, text=True).strip()
    )


@contextmanager
def running(command, log, environment):
    """Start a server that takes --host and --port. Gives the environment of its client."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with log.open("w") as file:
        process = subprocess.Popen(
            [*map(str, command), "--host", "127.0.0.1", "--port", str(port)],
            stdout=file,
            stderr=file,
            env=os.environ | environment,
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + SECONDS_TO_START
        while not _is_healthy(port):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.5)
        yield {"OPENAI_BASE_URL": f"http://127.0.0.1:{port}/v1", "OPENAI_API_KEY": KEY}
    finally:
        # The group, for an engine may be a child of its server.
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def _is_healthy(port):
    with suppress(OSError), urllib.request.urlopen(f"http://127.0.0.1:{port}/health", timeout=5):
        return True
    return False
