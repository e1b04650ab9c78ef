"""`python -m adapters.contract`, run in a checkout, rewrites docs/contract."""

import argparse
import json
from pathlib import Path

from adapters.contract.asyncapi import asyncapi_document
from adapters.contract.channels import MODELS
from adapters.contract.schemas import standalone_schema


def contract_files() -> dict[str, str]:
    documents = {f"{name}.schema.json": standalone_schema(model) for name, model in MODELS.items()}
    documents["asyncapi.json"] = asyncapi_document()
    return {name: json.dumps(document, indent=2) + "\n" for name, document in documents.items()}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m adapters.contract", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("docs/contract"))
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    files = contract_files()
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    print(f"Wrote {len(files)} files in {folder}")


if __name__ == "__main__":
    main()
