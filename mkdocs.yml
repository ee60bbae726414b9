site_name: jaxalm
site_description: Calibrate markets, simulate savings and payout designs, and optimise them, in JAX
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false

nav:
  - Overview: index.md
  - Tutorial:
      - tutorial.md
  - Tasks:
      - studies.md
      - data.md
      - calibration.md
      - simulation.md
      - optimisation.md
      - choosing.md
      - backtests.md
      - member.md
      - portfolios.md
      - scenarios.md
      - extending.md
      - own-models.md
  - Models:
      - collective.md
      - generations.md
      - fitted-models.md
      - rates.md
      - products.md
      - participation.md
      - retirement.md
  - Reference:
      - validation.md
      - performance.md
      - glossary.md
      - api.md
      - contributing.md

exclude_docs: |
  *.py
  __pycache__/

hooks:
  - docs/reference.py

markdown_extensions:
  - pymdownx.superfences
  - toc:
      toc_depth: 2

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options:
              warnings: false
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            show_root_full_path: false
            show_root_heading: true
            show_source: false

validation:
  omitted_files: warn
  anchors: warn
