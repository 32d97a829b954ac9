"""Citations by author and year, and the list of the works that a chapter cites."""

from pybtex.backends.plaintext import Backend as PlainText
from pybtex.database import Entry
from pybtex.richtext import Text
from pybtex.style.formatting.plain import Style


class Citations:
    """Writes citations out, and remembers which works they were to."""

    def __init__(self, entries: dict[str, Entry]) -> None:
        self.entries = entries
        self.cited: set[str] = set()

    def textual(self, keys: list[str]) -> str:
        return ", ".join(f"{authors} ({year})" for authors, year in map(self._cite, keys))

    def parenthetical(self, keys: list[str]) -> str:
        return "(" + ", ".join(f"{who}, {year}" for who, year in map(self._cite, keys)) + ")"

    def works_cited(self) -> list[str]:
        entries = Style().format_entries([self.entries[key] for key in sorted(self.cited)])
        return [entry.text.render(PlainText()) for entry in entries]

    def _cite(self, key: str) -> tuple[str, str]:
        if key not in self.entries:
            raise ValueError(f"the bibliography has no entry {key!r}")
        self.cited.add(key)
        entry = self.entries[key]
        people = entry.persons.get("author") or entry.persons["editor"]
        in_latex = [" ".join(person.prelast_names + person.last_names) for person in people]
        names = [Text.from_latex(name).render(PlainText()) for name in in_latex]
        authors = " and ".join(names) if len(names) < 3 else f"{names[0]} *et al.*"
        return authors, entry.fields["year"]
