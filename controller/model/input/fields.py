"""Field types and limits that files and messages share."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, WithJsonSchema

MAX_MESSAGE_BYTES = 1024 * 1024
MAX_NESTING = 16
MAX_JOBS_PER_ORDER = 1000
MAX_STEPS_PER_JOB = 128
MAX_MEASURED_VALUES = 32
MAX_ID_LENGTH = 64
MAX_DURATION_S = 366 * 86_400
MAX_EPOCH_MS = 7_258_118_400_000  # The year 2200.
MAX_POSITION_M = 10_000

ID_CHARACTERS = frozenset("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.:-")


def is_id(text: str) -> bool:
    """Whether the text is safe as one level of a topic and as a file name."""
    return len(text) <= MAX_ID_LENGTH and ID_CHARACTERS.issuperset(text) and text.strip(".") != ""


def _check_id(text: str) -> str:
    if not is_id(text):
        raise ValueError(
            f"an id is 1 to {MAX_ID_LENGTH} characters from A-Z a-z 0-9 _ . : - and not only dots"
        )
    return text


def check_pair(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("give two numbers, as in [from, to]")
    return value


Id = Annotated[
    str,
    AfterValidator(_check_id),
    WithJsonSchema({"type": "string", "pattern": f"^[A-Za-z0-9_.:-]{{1,{MAX_ID_LENGTH}}}$"}),
]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Text = Annotated[str, Field(max_length=2000)]
Label = Annotated[str, Field(max_length=200)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Seconds = Annotated[float, Field(strict=True, ge=0, le=MAX_DURATION_S, allow_inf_nan=False)]
Metres = Annotated[float, Field(strict=True, ge=-MAX_POSITION_M, le=MAX_POSITION_M, allow_inf_nan=False)]
EpochMs = Annotated[int, Field(strict=True, ge=0, le=MAX_EPOCH_MS)]


class Spec(BaseModel):
    """Something that a person or an MES wrote, where an unknown key is most likely a misspelling."""

    model_config = ConfigDict(extra="forbid", frozen=True)
