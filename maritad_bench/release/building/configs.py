"""Writing the files of each config in the background."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor, Future
from pathlib import Path

import pyarrow as pa

from maritad_bench.release import fingerprint
from maritad_bench.release.attributes import Attributes
from maritad_bench.release.building.parts import write_part
from maritad_bench.release.building.synthesise import File
from maritad_bench.release.manifest import Config, Part


class ConfigWriter:
    def __init__(self, folder: Path, threads: Executor) -> None:
        self._folder, self._threads = folder, threads
        self._files: dict[str, Future[Part]] = {}
        self._configs: dict[str, dict[str, Future[Part]]] = {}

    def start(self, files: Iterable[File]) -> None:
        # Waiting for the last lot bounds the memory, and a full disk is noticed early.
        for written in self._files.values():
            written.result()
        for file in files:
            if file.path not in self._files:
                self._files[file.path] = self._threads.submit(self._write, file)
            self._configs.setdefault(file.config, {})[file.split] = self._files[file.path]

    def finish(self, plan: Mapping[str, Attributes], step_hours: float) -> dict[str, Config]:
        """Wait for every file."""
        configs = {}
        for name, attributes in plan.items():
            splits = {split: job.result() for split, job in self._configs[name].items()}
            digest = fingerprint.of_config(splits, step_hours, attributes)
            configs[name] = Config(name=name, fingerprint=digest, splits=splits, **dict(attributes))
        return configs

    def _write(self, file: File) -> Part:
        part = write_part(self._folder, file.path, file.table())
        if file.ahead is not None:
            side = "ahead/" + file.path.removeprefix("data/")
            part.ahead = write_part(self._folder, side, file.ahead())
        # Arrow would keep what it has freed, for each thread, while NumPy asks for more.
        pa.default_memory_pool().release_unused()
        return part
