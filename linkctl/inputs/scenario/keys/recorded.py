"""A table of a scenario that may name a file."""

from collections.abc import Collection
from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from linkctl.inputs.records.options import RecordOptions
from linkctl.inputs.scenario.keys.section import KeyProblem, Section, one_of

FILE_KEYS = ("record", "rao", "track")


class Recorded(Section, RecordOptions):
    """A table that may name a record, with the settings for reading and aligning it."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    record: str | None = Field(None, min_length=1)
    offset_s: float | None = Field(None, ge=-1e10, le=1e10)
    max_gap_s: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _check_record(self) -> Self:
        if not any(getattr(self, key, None) for key in FILE_KEYS):
            for key in self.reading_keys():
                if getattr(self, key) is not None:
                    raise KeyProblem(key, "applies only to a record, and this table names none")
        return self

    @property
    def file(self) -> str | None:
        return self.record

    @property
    def options(self) -> RecordOptions:
        return RecordOptions(
            **{key: getattr(self, key) for key in self.reading_keys() if key in RecordOptions.model_fields}
        )

    @classmethod
    def reading_keys(cls) -> tuple[str, ...]:
        return ("offset_s", "max_gap_s", *RecordOptions.model_fields)

    @classmethod
    def displaced_by(cls, key: str, given: Collection[str] = ()) -> set[str]:
        """The settings for reading go with the table's last file."""
        rivals = cls.rivals_of(key)
        files_left = {*given, key} & set(FILE_KEYS) - rivals
        replaced = {*given} & rivals & set(FILE_KEYS)
        return rivals | set(cls.reading_keys()) if replaced and files_left <= {key} else rivals


class Trace(Recorded):
    gaps: Annotated[str | None, one_of("dark", "skip")] = None  # what those longer than max_gap_s are

    @classmethod
    def reading_keys(cls) -> tuple[str, ...]:
        return ("gaps", *super().reading_keys())
