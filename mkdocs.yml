# `mkdocs build --strict` writes the manual to site/, which opens from the disk and asks nothing of the network.
site_name: Orlop
site_description: Write an optimisation model once, run it on any solver, decompose it with any driver.

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - tour.md
      - from-pyomo.md
      - recipes.md
      - examples/README.md
      - choosing.md
      - glossary.md
  - Models:
      - language.md
      - data.md
      - weather.md
      - models.md
      - solvers.md
      - nonlinear.md
      - model-files.md
      - importing.md
      - command.md
  - Drivers:
      - drivers/README.md
      - Hard models:
          - drivers/auto.md
          - drivers/structure.md
          - drivers/benders.md
          - drivers/column-generation.md
          - drivers/relax-and-fix.md
          - drivers/fix-and-optimize.md
      - Time:
          - drivers/rolling-horizon.md
          - drivers/closed-loop.md
      - Uncertainty:
          - drivers/sweep.md
          - drivers/two-stage.md
          - drivers/multi-stage.md
          - drivers/regret.md
      - Several objectives:
          - drivers/pareto.md
          - drivers/ranking.md
      - Black boxes:
          - drivers/search.md
          - drivers/surrogate.md
  - Studies:
      - studies/README.md
      - studies/lifecycle.md
      - studies/fleet.md
      - studies/queue-time.md
      - studies/tidal-layout.md
      - studies/calibration.md
      - studies/mooring.md
      - studies/yaw-maintenance.md
      - studies/adding.md
  - Reference:
      - reference/language.md
      - reference/models.md
      - reference/solving.md
      - reference/data.md
      - reference/drivers.md
      - reference/errors.md
      - reference/extend.md
  - Benchmarks:
      - benchmarks/README.md
      - benchmarks/building.md
      - benchmarks/solving.md
      - benchmarks/nonlinear.md
      - benchmarks/files.md
      - benchmarks/data.md
      - benchmarks/drivers.md
      - benchmarks/hard.md
      - benchmarks/stages.md
      - benchmarks/studies.md
  - Project:
      - architecture.md
      - extending.md
      - CONTRIBUTING.md
      - CHANGELOG.md
      - CREDITS.md
      - weather-credit.md
      - LICENSE.md
not_in_nav: /examples/*/
exclude_docs: |
  *.py
  *.pyc
  *.ipynb
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  icon:
    logo: material/sigma
  palette:
    primary: blue grey
    accent: deep orange
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [site/style.css]
extra:
  generator: false
  polyfills: [site/iframe-worker.js]  # Under this name it takes the place of one from the network.

hooks: [docs/site/pages.py]
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - search:
      separator: '[\s\-.,:()\[\]"`/]+'
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_", "!^(children|parts|walk)$"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false
            line_length: 100
