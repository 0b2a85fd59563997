from collections.abc import Sequence

from maritad_bench.ais.parsing.inputs import File
from maritad_bench.ais.pinned import OMTAD

download, differences, is_other_traffic = OMTAD.download, OMTAD.differences, OMTAD.is_unused


def cargo_and_tankers(files: Sequence[File]) -> list[File]:
    return OMTAD.files([file.path for file in files])
