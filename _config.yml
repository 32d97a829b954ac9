title: Computing Maximum Likelihood
author: the mlenotes authors
copyright: "2026"

only_build_toc_files: true
exclude_patterns: [.venv, .*_cache, .hypothesis, _build, data, lib, tests, tools, workbook, README.md, "**.ipynb_checkpoints"]

execute:
  execute_notebooks: force
  timeout: 600
  stderr_output: warn

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, smartquotes]

bibtex_bibfiles: [book/references.bib]

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_exercise
    - sphinx_proof
  local_extensions:
    offline_site: book/_ext
    data_catalogue: book/_ext
    citations: book/_ext
    side_by_side: book/_ext
    solutions: book/_ext
    repository_links: book/_ext
    source_links: book/_ext
    printed_source: book/_ext
    small_site: book/_ext
    formula_table: book/_ext
    playgrounds: book/_ext
    # This also lets the others import from tools.
    tools.workbook.downloads: .
  config:
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_use_rtype: false
    napoleon_use_ivar: true
    bibtex_reference_style: round
    bibtex_default_style: plain
    html_static_path: [book/_static]
    html_css_files: [book.css]
    nb_merge_streams: true
    nb_render_markdown_format: myst
    nb_execution_raise_on_error: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    html_theme_options:
      # The theme's default shows search twice, and leaves phones with a dead menu button.
      navbar_persistent: []
      home_page_in_toc: true
      use_fullscreen_button: false
