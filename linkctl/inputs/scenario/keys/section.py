"""What all tables of a scenario have in common."""

from collections.abc import Collection
from typing import Annotated, Any, ClassVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from linkctl.base.errors import did_you_mean


def one_of(*names: str) -> BeforeValidator:
    """Accept one of these words in any letter case, with a suggestion for any other."""

    def check(value: Any) -> Any:
        if value is None:
            return None
        word = str(value).strip().lower().replace("_", "-")
        if word not in names:
            raise ValueError(f"{value!r} is not known; {did_you_mean(word, names)}")
        return word

    return BeforeValidator(check)


Listed = BeforeValidator(lambda value: value if value is None or isinstance(value, list | tuple) else [value])
Numbers = Annotated[tuple[float, ...], Listed]


class KeyProblem(ValueError):
    """A fault that belongs to one key of the table being checked."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


class Section(BaseModel):
    """A frozen table that refuses unknown keys, and keys that say the same thing in rival ways."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True)

    # Each group lists alternatives; an alternative is the keys that belong together.
    rivals: ClassVar[tuple[tuple[tuple[str, ...], ...], ...]] = ()

    def model_dump(self, **options: Any) -> dict[str, Any]:
        """Pydantic wraps whatever a serializer raises, and Ctrl-C must get through as itself."""
        try:
            return super().model_dump(**options)
        except ValueError as error:
            cause: BaseException = error
            while cause.__cause__:
                cause = cause.__cause__
            raise (error if isinstance(cause, Exception) else cause) from None

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key, value in data.items():
            field = cls.model_fields.get(key)
            if field is None:
                raise KeyProblem(key, f"unknown key; {did_you_mean(key, cls.model_fields)}")
            items = value if isinstance(value, list) else [value]
            if bool not in (field.annotation, *get_args(field.annotation)) and any(
                isinstance(item, bool) for item in items
            ):
                raise KeyProblem(key, "true or false makes no sense here")
        given = [key for key, value in data.items() if value is not None]
        for key in given:
            if clash := [other for other in given if other in cls.rivals_of(key)]:
                raise KeyProblem(clash[0], f"conflicts with {key}: give only one of them")
        return data

    def gives(self, key: str) -> bool:
        """Whether the key was given, and is not just at its default."""
        return key in self.model_fields_set and getattr(self, key) is not None

    def fill_in(self, **values: Any) -> None:
        """For a validator: give attributes the values that follow from other keys. They do not count as given."""
        self.__dict__.update(values)

    @classmethod
    def rivals_of(cls, key: str) -> set[str]:
        return {
            other
            for group in cls.rivals
            if any(key in keys for keys in group)
            for keys in group
            if key not in keys
            for other in keys
        }

    @classmethod
    def displaced_by(cls, key: str, given: Collection[str] = ()) -> set[str]:
        """The keys that an override or an event removes when it sets this one in a table of the `given` keys."""
        return cls.rivals_of(key)
