"""Which recording, subject or value is meant by a name in a config."""

from collections.abc import Iterable, Sequence

from rppg_dl.errors import InputError


class Names:
    """Names to choose from. YAML drops the leading zeros of a number, and changes the case of `true`."""

    def __init__(self, names: Iterable[object]) -> None:
        self.names = {str(name) for name in names}

    def meant_by(self, typed: object, key: str) -> set[str]:
        """The name as typed; failing that, those in another case, or the only one with zeros before it.

        Args:
            key: The setting, for the error if several names are that number.
        """
        text = str(typed)
        if text in self.names:
            return {text}
        if not text.isdecimal():
            return {name for name in self.names if name.casefold() == text.casefold()}
        padded = sorted(name for name in self.names if name.isdecimal() and str(int(name)) == text)
        if len(padded) > 1:
            choices = " or ".join(padded)
            raise InputError(f"{key}: {text} could be {choices}; write one in full, and in YAML quote it")
        return set(padded)


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
