title: Coarrays, MUSIC and the Cramér-Rao bound
author: the contributors to coarray-lib
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", benchmarks, coarray_lib, dist, node_modules, tests]

# For plain `jupyter-book build .`; `coarray build` has papermill execute the chapters beforehand.
# Jupyter Book's cache would miss changes to the library. The simulations have their own.
execute:
  execute_notebooks: force
  timeout: -1
  raise_on_error: true
  stderr_output: remove

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  extra_footer: An independent companion to the paper by M. Wang and A. Nehorai. MIT licence.

latex:
  use_jupyterbook_latex: false

bibtex_bibfiles: [chapters/references.bib]

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_proof
    - sphinx-mathjax-offline
    - coarray_lib.book._sphinx
  config:
    autodoc_member_order: bysource
    autodoc_typehints: none
    bibtex_default_style: plain
    default_role: py:obj
    html_show_copyright: false
    html_theme_options:
      navbar_persistent: []
      pygments_dark_style: github-dark
    html_use_index: false
    myst_heading_anchors: 3
    napoleon_use_rtype: false
    nb_merge_streams: true
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    toc_object_entries_show_parents: hide
