"""A Sphinx extension that makes the site's download buttons give the workbook."""

import os
import zipfile
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

from tools.workbook.book import Book
from tools.workbook.files import workbook_files
from tools.workbook.first_cell import DOWNLOADS

ZIP = "mlenotes-workbook.zip"
# Without this, a server that calls a notebook text would have the browser display it.
SAVE_NOTEBOOKS = """addEventListener("DOMContentLoaded", () => document
  .querySelectorAll('a[href$=".ipynb"].btn-download-source-button')
  .forEach((link) => (link.download = "")));"""


class Downloads:
    """The workbook is made before the pages, which link to it, and is written after them."""

    def make(self, app: Sphinx) -> None:
        site = os.environ.get("MLENOTES_SITE_URL") or app.config.html_baseurl
        if site and not (urlsplit(site).scheme in ("http", "https") and urlsplit(site).netloc):
            raise ExtensionError(f"The site's address must start with https://, unlike {site!r}.")
        book = Book(Path(app.srcdir), site)
        try:
            self.files = workbook_files(book)
        except ValueError as error:
            raise ExtensionError(str(error)) from None
        self.file_names = {chapter.page: chapter.file_name for chapter in book.chapters}
        (self.wheel,) = self.files.keys() - self.file_names.values()

    def add_buttons(
        self, app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
    ) -> None:
        def button(text: str, tooltip: str, icon: str, name: str) -> dict[str, str]:
            url = context["pathto"](f"{DOWNLOADS}/{name}", 1)
            return {"type": "link", "url": url, "text": text, "tooltip": tooltip, "icon": icon}

        menus = {each["label"]: each.get("buttons") for each in context.get("header_buttons", [])}
        if menu := menus.get("download-buttons"):
            if page in self.file_names:
                menu[0].update(text="This notebook", tooltip="To work in, with no solutions")
            menu[1:1] = [
                button("All notebooks", "With the library, as a zip", "fas fa-file-zipper", ZIP),
                button("Library", "The wheel of mlenotes", "fas fa-box", self.wheel),
            ]
        # Binder writes the workbook when it builds its image.
        for launch in menus.get("launch-buttons") or []:
            if page in self.file_names:
                ours = f"workbook/{self.file_names[page]}"
                launch["url"] = launch["url"].replace(f"{page}.ipynb", ours)

    def write(self, app: Sphinx, error: Exception | None) -> None:
        if error or app.builder.format != "html":
            return
        folder = Path(app.outdir, DOWNLOADS)
        folder.mkdir(exist_ok=True)
        (folder / self.wheel).write_bytes(self.files[self.wheel])
        with zipfile.ZipFile(folder / ZIP, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in self.files.items():
                archive.writestr(f"{Path(ZIP).stem}/{name}", content)
        # The theme's own button leads here, to an address that outlives any renumbering.
        for page, name in self.file_names.items():
            Path(app.outdir, "_sources", f"{page}.ipynb").write_bytes(self.files[name])


def setup(app: Sphinx) -> dict[str, Any]:
    downloads = Downloads()
    app.connect("builder-inited", downloads.make)
    # After the theme has made its buttons, and after the sources have been copied.
    app.connect("html-page-context", downloads.add_buttons, priority=900)
    app.connect("build-finished", downloads.write, priority=800)
    app.add_js_file(None, body=SAVE_NOTEBOOKS)
    return {"parallel_read_safe": True}
