"""A model behind an OpenAI-compatible endpoint. The client does the backing off."""

import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from urllib.parse import urlsplit

import openai

from maritad_bench.errors import MaritadError
from maritad_bench.plausibility import prompt
from maritad_bench.plausibility.replies import Backend, Question, Receiver, Reply
from maritad_bench.plausibility.settings import ScorerSettings
from maritad_bench.support.progress import say

_THINKING_SWITCH = "chat_template_kwargs"
_TOO_LONG = ("context", "maximum model length", "max_model_len", "too long", "too large")
_RESUME = "The replies so far are saved: run the same command to go on."
_QUOTED_CHARACTERS = 300


class Server(Backend):
    def __init__(self, settings: ScorerSettings) -> None:
        # The client's default address would send a user's tracks to a company they never named.
        url = os.environ.get("OPENAI_BASE_URL", "").strip()
        self._key = os.environ.get("OPENAI_API_KEY", "").strip()
        if not (self._key.isascii() and self._key.isprintable()):
            raise MaritadError("OPENAI_API_KEY holds a character that no key has. Set it again.")
        self._address = self.redacted(_address(url))
        self._settings = settings
        self.revision = settings.revision
        self._client = openai.OpenAI(
            base_url=url,
            # The client insists on a key, and a local server needs none.
            api_key=self._key or "none",
            max_retries=settings.http_retries,
            timeout=openai.Timeout(settings.timeout_seconds, connect=10),
        )
        self._extra_body: dict[str, Any] = {_THINKING_SWITCH: {"enable_thinking": False}}
        self._has_answered = False

    def answer(self, questions: list[Question], receive: Receiver) -> None:
        waiting = list(enumerate(questions))
        if waiting and not self._has_answered:
            # Alone, so that a wrong key or model costs one request.
            index, question = waiting.pop(0)
            receive(index, self._ask(question))
            self._has_answered = True

        stop, one_at_a_time = threading.Event(), threading.Lock()

        def work(index: int, question: Question) -> None:
            if stop.is_set():
                return
            try:
                reply = self._ask(question)
                with one_at_a_time:
                    receive(index, reply)
            except BaseException:
                stop.set()
                raise

        # After a failure nothing new is sent, and the replies on their way are still saved.
        with ThreadPoolExecutor(self._settings.concurrency) as pool:
            try:
                for future in [pool.submit(work, *each) for each in waiting]:
                    future.result()
            finally:
                stop.set()

    def redacted(self, text: str) -> str:
        if not self._key:
            return text
        quoted = json.dumps(self._key)[1:-1]
        for form in (quoted.replace("/", "\\/"), quoted, self._key):
            text = text.replace(form, "[key]")
        return text

    def close(self) -> None:
        self._client.close()

    def _ask(self, question: Question) -> Reply:
        try:
            body = self._post(question)
        except openai.APIError as error:
            unknown = isinstance(error, openai.APIStatusError) and error.status_code in (400, 422)
            if unknown and not self._has_answered and self._drops_thinking_switch(str(error)):
                return self._ask(question)
            # Not chained: the client's exception may quote the key.
            raise MaritadError(self._explained(error)) from None
        try:
            choice = json.loads(body)["choices"][0]
            content, finish = choice["message"].get("content"), choice.get("finish_reason")
        except (ValueError, LookupError, TypeError, AttributeError):
            raise MaritadError(
                f"The server at {self._address} did not answer with a chat completion, but with "
                f"{self._quoted(body)}. Check OPENAI_BASE_URL. {_RESUME}"
            ) from None
        return Reply(content if isinstance(content, str) else "", cut_off=finish == "length")

    def _post(self, question: Question) -> str:
        messages: Any = prompt.messages(question.task)
        schema = prompt.schema(question.length)
        return self._client.chat.completions.with_raw_response.create(
            model=str(self._settings.model),
            messages=messages,
            response_format={
                "type": "json_schema",
                "json_schema": {"name": "scores", "schema": schema, "strict": True},
            },
            seed=question.seed,
            temperature=question.temperature,
            top_p=question.top_p,
            max_tokens=question.max_tokens,
            extra_body=self._extra_body,
        ).text

    def _drops_thinking_switch(self, refusal: str) -> bool:
        """The switch is an extension of vLLM's, which a strict server refuses by name."""
        if not self._extra_body or _THINKING_SWITCH not in refusal:
            return False
        say(f"The server does not take {_THINKING_SWITCH}, so thinking is left as it has it.")
        self._extra_body = {}
        return True

    def _explained(self, error: openai.APIError) -> str:
        server, settings = f"The server at {self._address}", self._settings
        tries = f"{settings.http_retries + 1} tries"
        if isinstance(error, openai.APITimeoutError):
            return (
                f"{server} timed out, in {tries}. Check that it is running, lower the recipe's "
                f"concurrency, or raise its timeout_seconds. {_RESUME}"
            )
        if not isinstance(error, openai.APIStatusError):
            return (
                f"{server} cannot be reached, in {tries}. Start it, or correct OPENAI_BASE_URL. "
                f"{_RESUME}"
            )
        status = error.status_code
        if status in (401, 403):
            # Not quoted: such a message often holds part of the key.
            return f"{server} refused access (HTTP {status}). Set OPENAI_API_KEY to a key it takes."
        message = error.body.get("message") if isinstance(error.body, dict) else None
        words = str(message or error.response.text)
        said = f"HTTP {status}: {self._quoted(words)}"
        if status == 429 or status >= 500:
            return f"{server} still fails after {tries} ({said}). {_RESUME}"
        if status == 404:
            return (
                f"{server} does not know the model {settings.model!r} ({said}). Check --model, and "
                "that OPENAI_BASE_URL ends as the server expects, usually in /v1."
            )
        if any(phrase in words.lower() for phrase in _TOO_LONG):
            return (
                f"The prompt and its reply are longer than the context of {settings.model} "
                f"({said}). Serve it with a longer context, or build shorter windows."
            )
        return f"{server} refused the request for {settings.model} ({said})."

    def _quoted(self, text: str) -> str:
        return repr(self.redacted(text)[:_QUOTED_CHARACTERS])


def _address(url: str) -> str:
    """The URL without a password or a query."""
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or not url.isprintable():
        raise MaritadError(
            f"OPENAI_BASE_URL is {'not an HTTP address' if url else 'not set'}. The server scorer "
            "needs one such as http://localhost:8000/v1, and OPENAI_API_KEY if it has a key."
        )
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
