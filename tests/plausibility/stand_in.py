"""A loopback stand-in for an OpenAI-compatible server, and small requests to send it."""

import json
import random
import threading
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

from maritad_bench.plausibility.choose import open_scorer
from maritad_bench.plausibility.scorer import ScoreRequest
from maritad_bench.plausibility.settings import ScorerSettings
from maritad_bench.windows import CleanWindows, rounded

KEY = "sk-not-for-anyone-0123456789"

SMALL_RECIPE = """
name = "small-llm"
seed = 5
[source]
kind = "simulated"
vessels = 60
[windows]
lengths = [12]
[synthesis]
percents = [5, 10]
[scorer]
name = "server"
model = "stand-in"
"""


@dataclass
class Answer:
    body: object
    status: int = 200
    headers: dict = field(default_factory=dict)


def saying(content, finish="stop", **fields):
    message = {"role": "assistant", "content": content} | fields
    return Answer({"choices": [{"index": 0, "message": message, "finish_reason": finish}]})


def failing(status, message="no", wait_ms=1):
    return Answer({"error": {"message": message}}, status, {"retry-after-ms": str(wait_ms)})


def seeded_scores(body):
    """What the stand-in says when it behaves."""
    length = body["response_format"]["json_schema"]["schema"]["properties"]["scores"]["minItems"]
    return [each / 1000 for each in random.Random(body["seed"]).sample(range(1001), length)]


def well(body, number=None):
    return saying(json.dumps({"scores": seeded_scores(body)}))


class StandIn(ThreadingHTTPServer):
    """`behave(body, number)` answers each request, and `asked` holds their bodies."""

    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/v1"
        self.behave = well
        self.asked, self.authorizations = [], set()
        self.lock = threading.Lock()
        self.in_flight = self.most_in_flight = 0


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        body = json.loads(self.rfile.read(int(self.headers["content-length"])))
        with server.lock:
            number = len(server.asked)
            server.asked.append(body)
            server.authorizations.add(self.headers["authorization"])
            server.in_flight += 1
            server.most_in_flight = max(server.most_in_flight, server.in_flight)
        answer = server.behave(body, number)
        with server.lock:
            server.in_flight -= 1
        if answer is None:
            return
        content = (
            answer.body if isinstance(answer.body, str) else json.dumps(answer.body)
        ).encode()
        with suppress(ConnectionError):
            self.send_response_only(answer.status)
            headers = {"content-type": "application/json", "content-length": str(len(content))}
            for name, value in (headers | answer.headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(monkeypatch):
    with StandIn() as server:
        monkeypatch.setenv("OPENAI_BASE_URL", server.url)
        monkeypatch.setenv("OPENAI_API_KEY", KEY)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def some_windows(count, length=12, anomaly="a1", seed=0, k=3, sog=12.0):
    """A request for ships that sail north, each from a latitude of its own."""
    ships, hours = np.arange(count)[:, None], np.arange(length + 2)
    lat = -30 + ships / 100 + hours * 0.2
    padded = rounded(lat, np.full_like(lat, 110), np.full_like(lat, sog), np.zeros_like(lat))
    ids = np.array([f"{ship:016x}" for ship in range(count)])
    kinds, start = np.full(count, "cargo"), np.zeros(count, "datetime64[s]")
    return ScoreRequest(
        anomaly, CleanWindows(ids, ids, kinds, start, padded), np.full(count, k), seed
    )


def scored(request, store, *, replay=None, release=None, **settings):
    """Drive a scorer as a build does. Gives the scores and the description."""
    settings = ScorerSettings(**{"name": "server", "model": "stand-in"} | settings)
    with closing(open_scorer(settings, store=store, replay=replay)) as scorer:
        scorer.expect([request])
        scores = scorer.score(request)
        if release:
            scorer.save(release)
        return scores, scorer.describe()
