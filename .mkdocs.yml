site_name: nearwall-bd
use_directory_urls: false
exclude_docs: site_hooks.py
hooks: [docs/site_hooks.py]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy, search.highlight]
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc: {permalink: true}
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
nav:
  - index.md
  - Learn: [tutorial.md, tracks.md, gallery.md]
  - Simulate: [run-file.md, forces.md, cells.md, sizes.md, hydrodynamics.md, time-step.md, store.md, cluster.md, speed.md]
  - Compare with experiment: [analysis.md, optics.md, ewdls.md, files.md, fitting.md, export.md]
  - Look up: [reference.md, model.md, notation.md, derivations.md, validation.md, architecture.md]
