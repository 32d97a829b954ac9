"""A Sphinx extension that links to the repository whose workflow builds the site, if any."""

import os
from collections.abc import Mapping
from typing import Any

from sphinx.application import Sphinx


def theme_options(environment: Mapping[str, str]) -> dict[str, Any]:
    server = environment.get("GITHUB_SERVER_URL")
    repository = environment.get("GITHUB_REPOSITORY")
    # A pull request's own ref, such as 7/merge, is not a branch that anyone can edit.
    branch = environment.get("GITHUB_BASE_REF") or environment.get("GITHUB_REF_NAME")
    # The repository's notebooks have the solutions, so a site without them must not lead there.
    if not (server and repository and branch) or environment.get("MLENOTES_NO_SOLUTIONS"):
        # Left alone, this would be the address of Jupyter Book's own repository.
        return {"repository_url": "", "launch_buttons": {}}
    # Binder follows .binder/, which installs the library and writes the workbook, but it must be
    # able to read the repository. Colab would open the chapter's source, with no library.
    public = server == "https://github.com" and environment.get("MLENOTES_PRIVATE") != "true"
    binder = {"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"}
    return {
        "repository_url": f"{server}/{repository}",
        "repository_provider": "github",
        "repository_branch": branch,
        "use_repository_button": True,
        "use_edit_page_button": True,
        "launch_buttons": binder if public else {},
    }


def set_links(app: Sphinx, config: Any) -> None:
    config.html_theme_options.update(theme_options(os.environ))


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("config-inited", set_links)
    return {"parallel_read_safe": True}
