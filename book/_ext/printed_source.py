"""A Sphinx extension that prints the library's functions in a chapter, from their source.

    ```{source} formulas.normal_mixture e_step m_step
    :folded:
    ```

names a file of the library, and then functions or constants in it. The option is for long
routine ones.
"""

import html
from typing import Any, ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from tools.library_source import file_of, listing


class Source(SphinxDirective):
    required_arguments = 2
    final_argument_whitespace = True
    option_spec: ClassVar[dict[str, Any]] = {"folded": directives.flag}

    def run(self) -> list[nodes.Node]:
        module, names = self.arguments[0], self.arguments[1].split()
        try:
            title, code = listing(module, names)
        except (FileNotFoundError, KeyError) as error:
            raise self.error(f"Cannot print {names} from {module}: {error}") from None
        self.env.note_dependency(str(file_of(module)))
        block = nodes.literal_block(code, code, language="python")
        if "folded" not in self.options:
            caption = nodes.paragraph(text=title, classes=["source-file"])
            return [nodes.container("", caption, block, classes=["source"])]
        summary = html.escape(f"{title}: {', '.join(names)}")
        return [
            nodes.raw("", f'<details class="source"><summary>{summary}</summary>', format="html"),
            nodes.container("", block, classes=["source"]),
            nodes.raw("", "</details>", format="html"),
        ]


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("source", Source)
    return {"parallel_read_safe": True}
