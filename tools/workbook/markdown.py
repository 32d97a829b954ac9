"""From a chapter's MyST to the Markdown that JupyterLab, VS Code and Colab all understand."""

import posixpath
import re
from collections import Counter

from tools.library_source import listing
from tools.workbook.book import NUMBERED, Book, Chapter, Target
from tools.workbook.citations import Citations

#: A block of code, or a directive if its language is in braces.
FENCED = re.compile(
    r"^(?P<fence>`{3,}|:{3,})(?:\{(?P<name>[\w:-]+)\})?(?P<argument>.*)\n"
    r"(?P<options>(?::[\w-]+:.*\n)*)(?P<body>(?s:.*?))^(?P=fence)[ \t]*$",
    re.MULTILINE,
)
INLINE = re.compile(
    r"\{(?P<role>[\w:]+)\}`(?P<content>[^`]+)`"
    r"|`[^`]+`"
    r"|\$\$(?P<display>[^$]+)\$\$(?: *\((?P<label>[\w-]+)\)$)?"
    r"|(?<!\\)\$(?P<maths>[^$]+)\$(?P<suffix>[a-z]*)"
    r"|^\([\w-]+\)=\n(?P<target>)"
    r"|^(?P<level>#{1,2}) ",
    re.MULTILINE,
)


class PlainMarkdown:
    """Rewrites one chapter. It numbers headings and boxes, so give it the cells in order."""

    def __init__(self, book: Book, chapter: Chapter) -> None:
        self.book, self.chapter = book, chapter
        self.citations = Citations(book.bibliography)
        self.counts: Counter[str] = Counter()

    def __call__(self, text: str) -> str:
        pieces, position = [], 0
        for block in FENCED.finditer(text):
            pieces.append(INLINE.sub(self._inline, text[position : block.start()]))
            pieces.append(self._directive(block) if block["name"] else block[0])
            position = block.end()
        return "".join([*pieces, INLINE.sub(self._inline, text[position:])]).strip()

    def next_number(self, kind: str) -> str:
        self.counts[kind] += 1
        return f"{self.chapter.number}.{self.counts[kind]}"

    def _directive(self, block: re.Match[str]) -> str:
        kind, argument = block["name"].removeprefix("prf:"), block["argument"].strip()
        if kind == "source":
            module, *names = argument.split()
            caption, code = listing(module, names)
            if ":folded:" in block["options"]:
                return _folded(f"{caption}: {', '.join(names)}", f"```python\n{code}\n```")
            return f"*{caption}*\n\n```python\n{code}\n```"
        title, body = self(argument), self(block["body"])
        if kind == "dropdown":
            return _folded(title, body)
        heading = f"{kind.title()} {self.next_number(kind)}" if kind in NUMBERED else kind.title()
        box = f"**{heading} ({title})**" if title else f"**{heading}**"
        return "\n".join(f"> {line}".rstrip() for line in f"{box}\n\n{body}".splitlines())

    def _inline(self, found: re.Match[str]) -> str:
        # A formula is put on one line, or a box's ">" would become part of it.
        if found["display"]:
            tag = rf" \tag{{{self._target(found['label']).number}}}" if found["label"] else ""
            return f"$${' '.join(found['display'].split())}{tag}$$"
        if found["maths"]:
            # VS Code sees no formula in "$k$th".
            suffix = found["suffix"] and rf"\text{{{found['suffix']}}}"
            return f"${' '.join(found['maths'].split())}{suffix}$"
        if found["role"]:
            return self._role(found["role"], " ".join(found["content"].split()))
        if found["level"] == "#":
            return f"# {self.chapter.number}. "
        if found["level"]:
            return f"## {self.next_number('section')}. "
        return found[0] if found["target"] is None else ""

    def _role(self, role: str, content: str) -> str:
        if role.startswith("cite"):
            keys = [key.strip() for key in content.split(",")]
            cite = self.citations.textual if role == "cite:t" else self.citations.parenthetical
            return cite(keys)
        if role not in ("ref", "numref", "prf:ref", "eq", "doc"):
            return f"`{content}`"
        own_words = re.fullmatch(r"(.+?) *<(\S+)>", content)
        words, label = own_words.groups() if own_words else ("", content)
        if role == "doc":
            label = posixpath.normpath(posixpath.join(self.chapter.page, "..", label)).lstrip("/")
        target = self._target(label)
        # Within the notebook a number is enough, and a link would lead away from the reader's work.
        elsewhere = target.address.split("#")[0] != f"{self.chapter.page}.html"
        name = f"{target.kind} {target.number}".strip()
        if role == "eq":
            words = f"({target.number})"
        elif role == "numref":
            words = words.replace("%s", target.number) or name
        elif not (words or target.title):
            words = name
        else:
            words = words or target.title
            if not (self.book.site and elsewhere):
                words += f" ({name if target.kind else _where(words, target.title)})"
        return (
            f"[{words}]({self.book.site}{target.address})"
            if self.book.site and elsewhere
            else words
        )

    def _target(self, label: str) -> Target:
        # Sphinx reports a label that is nowhere. One that only Sphinx knows is left as it is.
        return self.book.targets.get(label, Target("", label, "", f"{self.chapter.page}.html"))


def _where(words: str, title: str) -> str:
    """Where to find a page that cannot be linked to. Its title is given only once."""
    return (
        "on the book's site" if words.lower() == title.lower() else f"“{title}”, on the book's site"
    )


def _folded(summary: str, body: str) -> str:
    return f"<details><summary>{summary}</summary>\n\n{body}\n\n</details>"
