"""A model behind an OpenAI-compatible endpoint. The client does the backing off."""

import json
import os
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from urllib.parse import urlsplit

import openai

from maritad_bench.errors import MaritadError
from maritad_bench.plausibility import prompt
from maritad_bench.plausibility.prompt import Backend, LlmQuestion, Receiver, Reply
from maritad_bench.plausibility.settings import ScorerSettings
from maritad_bench.support.progress import say

# vLLM and llama.cpp heed the first; Ollama and OpenAI the second.
_THINKING_OFF = {"chat_template_kwargs": {"enable_thinking": False}, "reasoning_effort": "none"}
# The server, and not the model, ended the reply.
_ABORTED = ("abort", "error")
# Where a server has no parser for reasoning, it comes ahead of the answer.
_THOUGHTS = re.compile(r"\s*<think>.*?(</think>|\Z)", re.DOTALL)
_TOO_LONG = ("context", "maximum model length", "max_model_len", "too long", "too large")
_CURES = {
    "temperature": " A reasoning model takes only its default: set temperature = 1 in the recipe's "
    "[scorer] table, and give a study --temperatures 1.",
    "top_p": " Set top_p = 1 in the recipe's [scorer] table.",
    "_tokens": " The reply's limit comes from tokens_per_score, in the recipe's [scorer] table.",
}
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
        self._refused: set[str] = set()
        self._has_answered = self._is_llama_cpp = False

    def answer(self, questions: list[LlmQuestion], receive: Receiver) -> None:
        waiting = list(enumerate(questions))
        if waiting and not self._has_answered:
            # Alone, so that a wrong key or model costs one request, and the dialect is settled.
            index, question = waiting.pop(0)
            receive(index, self._ask(question))
            self._has_answered = True

        stop, one_at_a_time = threading.Event(), threading.Lock()

        def work(index: int, question: LlmQuestion) -> None:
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

    def _ask(self, question: LlmQuestion) -> Reply:
        tries = self._settings.http_retries + 1
        for number in range(tries):
            if number:
                time.sleep(min(2**number / 4, 8))
            body = self._post(question)
            try:
                completion = json.loads(body)
                finish = completion["choices"][0].get("finish_reason")
                if finish not in _ABORTED:
                    return _reply(completion, cut_off=finish == "length")
            except (ValueError, LookupError, TypeError, AttributeError):
                raise MaritadError(
                    f"The server at {self._address} did not answer with a chat completion, but "
                    f"with {self._quoted(body)}. Check OPENAI_BASE_URL. {_RESUME}"
                ) from None
        raise MaritadError(
            f"The server at {self._address} ended a reply itself, in {tries} tries (finish_reason "
            f"{finish!r}). Check its log, or lower the recipe's concurrency. {_RESUME}"
        )

    def _post(self, question: LlmQuestion) -> str:
        messages: Any = prompt.messages(question.task)
        options = self._options(question)
        try:
            answer = self._client.chat.completions.with_raw_response.create(
                model=str(self._settings.model), messages=messages, extra_body=options
            )
        except openai.APIError as error:
            spare = None if self._has_answered else _spare_option(error, options)
            if spare is None:
                # Not chained: the client's exception may quote the key.
                raise MaritadError(self._explained(error)) from None
            self._refused.add(spare)
            cure = "with max_completion_tokens" if spare == "max_tokens" else "without it"
            say(f"The server does not take {spare}; going on {cure}.")
        else:
            if "grammar" in options or answer.headers.get("Server") != "llama.cpp":
                return answer.text
            self._is_llama_cpp = True
            say("The server is llama.cpp, which needs a grammar to keep scores from 0 to 1.")
        return self._post(question)

    def _options(self, question: LlmQuestion) -> dict[str, Any]:
        # The older name first: Ollama ignores the newer, and would set no limit.
        limit = "max_completion_tokens" if "max_tokens" in self._refused else "max_tokens"
        options: dict[str, Any] = _THINKING_OFF | {
            limit: question.max_tokens,
            "top_p": question.top_p,
            "temperature": question.temperature,
            "seed": question.seed,
        }
        if self._is_llama_cpp:
            options["grammar"] = prompt.grammar(question.length)
        else:
            schema = {"name": "scores", "schema": prompt.schema(question.length), "strict": True}
            options["response_format"] = {"type": "json_schema", "json_schema": schema}
        return {name: value for name, value in options.items() if name not in self._refused}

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
        said = f"HTTP {status}: {self._quoted(_words(error))}"
        if status == 429 or status >= 500:
            return f"{server} still fails after {tries} ({said}). {_RESUME}"
        if status == 404:
            return (
                f"{server} does not know the model {settings.model!r} ({said}). Check --model, and "
                "that OPENAI_BASE_URL ends as the server expects, usually in /v1."
            )
        if _is_too_long(error):
            return (
                f"The prompt and its reply are longer than the context of {settings.model} "
                f"({said}). Serve it with a longer context, or build shorter windows."
            )
        cures = (cure for name, cure in _CURES.items() if name in _blamed(error))
        return f"{server} refused the request for {settings.model} ({said}).{next(cures, '')}"

    def _quoted(self, text: str) -> str:
        return repr(self.redacted(text)[:_QUOTED_CHARACTERS])


def _reply(completion: Any, cut_off: bool) -> Reply:
    message = completion["choices"][0]["message"]
    content = message.get("content")
    text = content if isinstance(content, str) else ""
    if inline := _THOUGHTS.match(text):
        text = text[inline.end() :]
    # OpenAI shows no reasoning, and only counts it.
    details = (completion.get("usage") or {}).get("completion_tokens_details") or {}
    apart = message.get("reasoning") or message.get("reasoning_content")
    has_reasoned = bool(inline or apart or details.get("reasoning_tokens"))
    return Reply(text, cut_off, only_reasoning=has_reasoned and not text.strip())


def _spare_option(error: openai.APIError, sent: dict[str, Any]) -> str | None:
    """The option that the server refused, if the recipe's sampling holds without it."""
    if not isinstance(error, openai.APIStatusError) or error.status_code not in (400, 422):
        return None
    blamed = _blamed(error)
    is_spare = dict.fromkeys(_THINKING_OFF, True) | {
        # A limit that is too high or too low is blamed too, and another name would not help.
        "max_tokens": not _is_too_long(error) and "higher" not in _words(error),
        "top_p": sent.get("top_p") == 1,
        "temperature": sent.get("temperature") == 1,
    }
    named = [name for name in is_spare if name in sent and name in blamed]
    # Some servers refuse the effort under a name of their own.
    if not named and "reasoning_effort" in sent and re.search("reasoning|think", blamed):
        return "reasoning_effort"
    return next((name for name in named if is_spare[name]), None)


def _blamed(error: openai.APIStatusError) -> str:
    """The parameter at fault where the server names one, or else all that it said."""
    return str(error.param or _words(error)).lower()


def _words(error: openai.APIStatusError) -> str:
    message = error.body.get("message") if isinstance(error.body, dict) else None
    return str(message or error.response.text)


def _is_too_long(error: openai.APIStatusError) -> bool:
    return any(phrase in _words(error).lower() for phrase in _TOO_LONG)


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
