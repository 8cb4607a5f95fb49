# The manual as a site: `mkdocs build --strict` writes it to build/site.
site_name: convsf
site_description: Safety factors of structural codes by convolution, to a stated and checked accuracy
site_dir: build/site
use_directory_urls: false  # so that the pages also open from a folder, with no server

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the internet; Pygments colours the code instead
  navigation_depth: 3
extra_css: [site.css]

hooks: [scripts/manual/site_figures.py]

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      # The same anchors as GitHub gives, so that a link to a heading works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start here: index.md
  - Tutorials:
      - tutorials/roof-and-girder.md
      - tutorials/corrosion-and-fatigue.md
      - tutorials/national-calibration.md
      - tutorials/notebook.md
  - Ways to work:
      - page.md
      - commands.md
  - Existing structures:
      - snow.md
      - proof-load.md
      - existing-structures.md
      - data.md
      - files.md
      - fit-statistics.md
      - models.md
  - Safety factors:
      - method.md
      - checks.md
      - sweeps.md
      - service-life.md
      - two-loads.md
      - calibration.md
      - study-file.md
      - study-formulas.md
      - codes.md
  - Reliability:
      - distributions.md
      - limit-states.md
      - through-life.md
      - approximate.md
      - costly.md
  - Accuracy and speed:
      - accuracy.md
      - rp-problems.md
      - published-tables.md
      - speed.md
  - Reference:
      - glossary.md
      - api.md
      - sources.md
      - upgrading.md
      - architecture.md
