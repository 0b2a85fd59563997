"""A model run by vLLM in this process. The engine starts at the first question, if one comes."""

import gc
import hashlib
import os
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from maritad_bench.errors import MaritadError, missing_extra
from maritad_bench.plausibility import prompt
from maritad_bench.plausibility.prompt import Backend, LlmQuestion, Receiver, Reply
from maritad_bench.plausibility.settings import ScorerSettings
from maritad_bench.support.progress import say

_ENVIRONMENT_DEFAULTS = {
    # vLLM repeats itself only with the scheduler in this process.
    "VLLM_ENABLE_V1_MULTIPROCESSING": "0",
    "VLLM_LOGGING_LEVEL": "WARNING",
    "VLLM_LOGGING_STREAM": "ext://sys.stderr",
}


class VllmEngine(Backend):
    def __init__(self, settings: ScorerSettings) -> None:
        if find_spec("vllm") is None:
            raise MaritadError(
                f"{missing_extra('The vllm scorer', 'llm')}\n"
                "Replaying stored scores, with --scores, needs no extra."
            )
        self._settings, self._model = settings, str(settings.model)
        self._llm: Any = None
        if Path(self._model).is_dir():
            self._commit, self.revision = None, _folder_sha256(Path(self._model))
        else:
            self._commit = self.revision = _hub_commit(self._model, settings.revision)

    def check(self, questions: list[LlmQuestion]) -> None:
        # Only the likeliest to overflow: each question is measured again when it is asked.
        longest = max(questions, key=lambda question: len(question.task))
        self._tokens(longest, self._settings.max_model_len or self._engine_context())

    def answer(self, questions: list[LlmQuestion], receive: Receiver) -> None:
        context = self._settings.max_model_len or self._engine_context()
        prompts = [{"prompt_token_ids": self._tokens(each, context)} for each in questions]
        engine = self._engine()
        try:
            # Stepped by hand: `LLM.chat` returns nothing until its whole batch is done.
            for index, rendered in enumerate(engine.renderer.render_cmpl(prompts)):
                engine.add_request(str(index), rendered, _sampling(questions[index]))
            while engine.has_unfinished_requests():
                for output in engine.step():
                    if output.finished:
                        receive(int(output.request_id), _reply(output.outputs[0]))
        except MaritadError:
            raise
        except Exception as error:
            raise MaritadError(
                f"vLLM failed while {self._model} was scoring: {_cause(error)}. "
                "The replies so far are saved: run the same command to go on."
            ) from error

    def close(self) -> None:
        if self._llm is not None:
            self._llm.llm_engine.engine_core.shutdown()
            self._llm = None
            # The weights hang in reference cycles, and a study's next model needs their room.
            gc.collect()

    def _engine_context(self) -> int:
        return int(self._engine().model_config.max_model_len)

    def _engine(self) -> Any:
        if self._llm is None:
            say(f"Starting vLLM with {self._model} at revision {self.revision}.")
            for name, value in _ENVIRONMENT_DEFAULTS.items():
                os.environ.setdefault(name, value)
            try:
                from vllm import LLM

                self._llm = LLM(self._model, **self._engine_options())
            except Exception as error:
                raise MaritadError(
                    f"vLLM could not start {self._model}: {_cause(error)}. Check the recipe's "
                    "dtype, tensor_parallel_size, max_model_len and gpu_memory_utilization."
                ) from error
        return self._llm.llm_engine

    def _engine_options(self) -> dict[str, Any]:
        from vllm.platforms import current_platform

        chosen = self._settings.model_dump(
            include={
                "dtype",
                "tensor_parallel_size",
                "max_model_len",
                "gpu_memory_utilization",
                "enforce_eager",
            },
            exclude_none=True,
        )
        if current_platform.is_cpu():
            # There, vLLM 0.32 crashes when it reads the prompt of a seeded request in two parts.
            chosen["enable_chunked_prefill"] = False
        return chosen | {
            "revision": self._commit,
            "tokenizer_revision": self._commit,
            # Each request brings its own.
            "seed": 0,
            "enable_prefix_caching": True,
            # Free to write blanks, a model can spend its whole reply on them.
            "structured_outputs_config": {"backend": "xgrammar", "disable_any_whitespace": True},
        }

    @cached_property
    def _tokenizer(self) -> Any:
        try:
            from transformers import AutoTokenizer

            tokenizer = AutoTokenizer.from_pretrained(
                self._model, revision=self._commit, trust_remote_code=False
            )
        except Exception as error:
            raise MaritadError(
                f"The tokenizer of {self._model} cannot be loaded: {_cause(error)}. Check --model."
            ) from error
        if not (self._settings.chat_template or tokenizer.chat_template):
            raise MaritadError(
                f"{self._model} has no chat template. Choose a model that was trained to chat, or "
                "set chat_template in the recipe's [scorer] table."
            )
        return tokenizer

    def _tokens(self, question: LlmQuestion, context: int) -> list[int]:
        tokenizer = self._tokenizer
        try:
            text = tokenizer.apply_chat_template(
                prompt.messages(question.task),
                chat_template=self._settings.chat_template,
                tokenize=False,
                add_generation_prompt=True,
                enable_thinking=False,
            )
        except Exception as error:
            raise MaritadError(
                f"The chat template for {self._model} fails: {_cause(error)}. Set a chat_template "
                "that takes a system and a user message in the recipe's [scorer] table."
            ) from error
        tokens: list[int] = tokenizer.encode(text, add_special_tokens=False, verbose=False)
        if len(tokens) + question.max_tokens > context:
            raise MaritadError(
                f"The prompt for a window of {question.length} is {len(tokens):,} tokens and its "
                f"reply may take {question.max_tokens}, but the context of {self._model} is "
                f"{context:,}. Raise the recipe's max_model_len, choose a model with a longer "
                "context, or build shorter windows."
            )
        return tokens


def _sampling(question: LlmQuestion) -> Any:
    from vllm.sampling_params import RequestOutputKind, SamplingParams, StructuredOutputsParams

    return SamplingParams(
        seed=question.seed,
        temperature=question.temperature,
        top_p=question.top_p,
        max_tokens=question.max_tokens,
        structured_outputs=StructuredOutputsParams(json=prompt.schema(question.length)),
        output_kind=RequestOutputKind.FINAL_ONLY,
    )


def _reply(completion: Any) -> Reply:
    # An aborted request is the engine's failure, and must not be stored as the model's.
    if completion.finish_reason not in ("stop", "length"):
        raise RuntimeError(f"a request ended with {completion.finish_reason!r}")
    return Reply(completion.text, cut_off=completion.finish_reason == "length")


def _hub_commit(model: str, revision: str | None) -> str:
    """The commit that a branch or tag means today. It is what gets loaded, and recorded."""
    from huggingface_hub import hf_hub_download

    try:
        return Path(hf_hub_download(model, "config.json", revision=revision)).parent.name
    except Exception as error:
        at = f" at revision {revision}" if revision else ""
        raise MaritadError(
            f"The model {model!r}{at} is no folder, and was not found on the Hugging Face Hub "
            f"({_cause(error)}). Check the name and the connection; a gated model needs HF_TOKEN."
        ) from error


def _folder_sha256(folder: Path) -> str:
    """A folder has no commit, and its weights may change under the same name."""
    if not (folder / "config.json").is_file():
        raise MaritadError(f"The folder {folder} is not a model: it has no config.json.")
    say(f"Taking the checksum of {folder}.")
    digest = hashlib.sha256()
    for path in sorted(folder.iterdir()):
        if path.is_file() and not path.name.startswith("."):
            with path.open("rb") as file:
                digest.update(os.fsencode(path.name) + hashlib.file_digest(file, "sha256").digest())
    return f"sha256:{digest.hexdigest()}"


def _cause(error: Exception) -> str:
    return " ".join(str(error).split())[:400].rstrip(".") or type(error).__name__
