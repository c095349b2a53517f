# `make site` copies the README, the docs and the examples to docs_dir, so that their links stay as they are.
site_name: gridmart
docs_dir: build/site-source
site_dir: build/site
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  palette: { primary: white }
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
markdown_extensions:
  - abbr
  - toc: { permalink: true }
  - pymdownx.superfences:
      custom_fences:
        - { name: math, class: math, format: !!python/name:docs.site.typeset }
nav:
  - README.md
  - Where do I start?:
      - docs/primer.md
      - docs/tutorial.md
      - docs/glossary.md
      - examples/README.md
  - What does it say about Europe?:
      - docs/core.md
      - docs/study-minram.md
      - docs/study-zones.md
      - docs/study-suedlink.md
      - docs/forecasting.md
  - How do I ask my own question?:
      - docs/scenarios.md
      - docs/comparing.md
      - docs/own-region.md
  - How do I see and share results?:
      - docs/explorer.md
      - docs/cookbook.md
      - docs/operation.md
  - Can I trust it?:
      - docs/formulation.md
      - docs/checks.md
      - docs/validation.md
      - docs/benchmarks.md
  - What is it called?:
      - docs/study.md
      - docs/case-format.md
      - docs/formats.md
      - docs/marts.md
      - docs/commands.md
      - docs/api.md
  - docs/contributing.md
