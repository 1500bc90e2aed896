"""Classes that a survey counts together."""

from collections.abc import Iterable, Mapping, Sequence

from streamseg.errors import StreamsegError
from streamseg.files.wording import quoted

Groups = Mapping[str, Sequence[str]]  # the classes in each


def parse_groups(texts: Iterable[str]) -> Groups:
    """Each text is like `heavy=bus,truck`."""
    groups: dict[str, list[str]] = {}
    for text in texts:
        name, _, listing = (part.strip() for part in text.partition("="))
        classes = [each.strip() for each in listing.split(",")]
        if not name or not all(classes):
            raise StreamsegError(
                f"a group is a name and its classes, such as heavy=bus,truck; not {quoted(text)}"
            )
        groups.setdefault(name, []).extend(classes)
    group_of_class(groups)
    return groups


def group_of_class(groups: Groups) -> dict[str, str]:
    found: dict[str, str] = {}
    for group, classes in groups.items():
        for name in classes:
            if found.setdefault(name, group) != group:
                raise StreamsegError(
                    f"the class {quoted(name)} is in the groups {quoted(found[name])} and "
                    f"{quoted(group)}, and would count twice: leave it in one"
                )
    return found
