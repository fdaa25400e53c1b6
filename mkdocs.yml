site_name: bnp
site_description: Place micro-services on vehicle, edge and cloud nodes, at least cost and with a proved bound
site_dir: build/site
use_directory_urls: false  # so that the pages also open from a folder, and <img> paths mean what they do on GitHub
strict: true
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
watch: [bnp, CHANGELOG.md]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site fetches nothing from other hosts
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.follow]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }  # the anchors that GitHub makes

plugins:
  - search:
      separator: '[\s\-.,:=/()\[\]"`]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            filters: ["!^_"]

nav:
  - Home: index.md
  - Glossary: glossary.md
  - Tutorials:
      - A Kubernetes cluster: tutorial-cluster.md
      - An edge network: tutorial.md
      - Research: tutorial-research.md
  - Guides:
      - kubernetes.md
      - capacity.md
      - questions.md
      - replanning.md
      - report.md
      - stalling.md
      - graphs.md
      - harbour.md
      - routing.md
      - planner.md
      - serve.md
      - simulation.md
      - experiments.md
      - cluster.md
  - Reference:
      - cli.md
      - formats.md
      - rules.md
      - kubernetes-reading.md
      - generator.md
      - api.md
      - changelog.md
  - How it works:
      - algorithms.md
      - formulation.md
      - branch-and-price.md
      - benchmarks.md
      - thesis.md
      - contributing.md
