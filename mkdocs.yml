site_name: Upstream
strict: true
use_directory_urls: false  # so that the site also opens straight from disk
exclude_docs: |
  *.py
  __pycache__/
validation:
  anchors: warn
  omitted_files: warn
theme:
  name: readthedocs
  highlightjs: false  # it would come from another host
extra_css: [site.css]
markdown_extensions:
  - toc: {permalink: true}
nav:
  - Start: index.md
  - Quickstart: quickstart.md
  - The model: model.md
  - How to:
      - Run the model: running.md
      - Run experiments: experiments.md
      - Share and repeat a study: studies.md
      - Recipes: recipes.md
      - Measure and intervene: measuring.md
      - Change the model: changing.md
      - If you know Mesa: mesa.md
      - Let traits evolve: evolving.md
      - Use your own network: networks.md
      - Use the app: app.md
      - Teach a class: teaching.md
  - Results:
      - The paper, replicated: replication.md
      - Beyond the paper: beyond-the-paper.md
      - Verification and seeds: verification.md
      - Performance: performance.md
  - Reference:
      - Parameters and limits: reference/parameters.md
      - What compiles: compiling.md
      - How the compiled engine works: compiled-engine.md
      - Commands: reference/commands.md
      - Python: reference/python.md
      - Columns and stored files: reference/outputs.md
      - Glossary: glossary.md
      - Upgrading: upgrading.md
  - Contributing: contributing.md
