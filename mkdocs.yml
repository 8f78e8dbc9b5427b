site_name: Kelpie
site_dir: build/site
# Pages keep their names, so that the site also opens from a folder.
use_directory_urls: false
strict: true
theme:
  name: readthedocs
  highlightjs: false
hooks: [scripts/site_sources.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            filters: ["!^_", "!^check$"]
            merge_init_into_class: true
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false
            show_attribute_values: false
            show_bases: false
nav:
  - index.md
  - Start: [building.md, tutorial.md]
  - Guides:
      - viewer.md
      - python.md
      - space.md
      - starting-files.md
      - measuring.md
      - sweeps.md
      - clusters.md
      - pictures.md
      - python-models.md
      - richer-rules.md
      - adding-a-model.md
      - own-dog.md
  - Models:
      - boids.md
      - school.md
      - vicsek.md
      - ants.md
      - shepherd.md
      - gather.md
      - fences.md
      - real-sheep.md
      - herders.md
      - lattice.md
  - Reference: [config.md, keys.md, python-reference.md, files.md, engine.md, corrections.md]
  - Internals: [architecture.md, performance.md]
