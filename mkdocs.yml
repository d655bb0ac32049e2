site_name: rkodist
strict: true
# The pages then open straight from the folder, with no server.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/

# It adds the README and the reference, and fills in the navigation.
hooks:
  - docs/reference.py

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false # it would come from another host

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., baseline, cluster, cp]
          options:
            docstring_style: numpy
            docstring_section_style: list
            line_length: 88
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            filters: ["!^_", "!^signature$"]
