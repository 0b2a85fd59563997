"""Count the requests and tokens of an LLM build, from any release of the same tracks.

Needs `transformers`: python benchmarks/llm_tokens.py maritad --tokenizer Qwen/Qwen3-8B
"""

import argparse
from typing import Any

from tabulate import tabulate
from transformers import AutoTokenizer

from maritad_bench.plausibility import prompt
from maritad_bench.release.labels import materials, planned_configs, row_makers
from maritad_bench.release.load import open_release
from maritad_bench.release.recipe import load_recipe


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release")
    parser.add_argument("--recipe", default="omtad-qwen3")
    parser.add_argument("--tokenizer", required=True)
    options = parser.parse_args()

    release, recipe = open_release(options.release), load_recipe(options.recipe)
    tokenizer = AutoTokenizer.from_pretrained(options.tokenizer)
    fixed = len(tokenizer.encode(prompt.RULES))
    clean = {length: release.clean(length) for length in recipe.windows.lengths}
    rows: list[list[Any]] = []
    for material in materials(recipe, clean, release.land):
        length, makers = material.length, row_makers(material, planned_configs(recipe))
        requests = [request for maker in makers for request in maker.first_requests()]
        tasks = [prompt.task(each, row) for each in requests for row in range(len(each.clean))]
        sizes = [len(tokens) for tokens in tokenizer(tasks)["input_ids"]]
        count, own = len(tasks), sum(sizes)
        replies = count * recipe.scorer.reply_tokens(length)
        rows.append([length, count, own + count * fixed, own, replies, fixed + max(sizes)])
    totals = [sum(row[column] for row in rows) for column in range(1, 5)]
    rows.append(["all", *totals, max(row[-1] for row in rows)])
    names = ["T", "requests", "prompt tokens", "not shared", "reply limit", "longest prompt"]
    print(f"The fixed part is {fixed} tokens.\n{tabulate(rows, names, intfmt=',')}")


if __name__ == "__main__":
    main()
