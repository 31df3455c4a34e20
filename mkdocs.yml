site_name: rppg-dl
site_description: Heart rate from ordinary face video
strict: true  # every warning fails the build
use_directory_urls: false  # so that site/index.html works without a server
theme: {name: readthedocs, highlightjs: false}
extra_css: [site.css]
hooks: [docs/hooks.py]
exclude_docs: "*.py*"
watch: [README.md, rppg_dl]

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
          options:
            allow_inspection: false  # read the source and import nothing, so a build takes seconds
            filters: ["!^_", "!^(analyse|provenance)$"]  # those two serve the command line
            heading_level: 3
            members_order: source
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - install.md
  - glossary.md
  - Measuring: [start.md, predict.md, live.md, vitals.md, videos.md, traces.md]
  - Training: [training.md, datasets.md, adapting.md, evaluation.md, models.md, clusters.md, toolbox.md, simulator.md]
  - Developing: [embedding.md, api.md, extending.md, methods.md, registration.md, architecture.md]
  - Evidence: [accuracy.md, speed.md, model-card.md, results.md]
