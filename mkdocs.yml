site_name: MariTAD
site_description: A benchmark for maritime anomaly detection on AIS tracks
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Write a detector:
      - Tutorial: tutorial.md
      - Detectors: detectors.md
      - Evaluating: evaluate.md
      - Metrics: metrics.md
      - Comparing results: comparing.md
      - Plots and the report: plots.md
      - Baselines: baselines.md
      - Results: results.md
      - Beside the paper: paper.md
      - The leaderboard: leaderboard.md
      - Submitting: submitting.md
      - Grading: grading.md
      - Python API: api.md
  - Watch your ships:
      - Alerts: alerts.md
      - The lookout detector: lookout.md
      - What predicts the sea: predicting-the-sea.md
      - Five incidents: incidents.md
      - File formats: ais-formats.md
      - Cleaning: ais-cleaning.md
  - Build a benchmark:
      - The frozen datasets: dataset.md
      - The equations: equations.md
      - The stress suite: stress-suite.md
      - Real events: real-events.md
      - Your own AIS files: your-own-ais.md
      - Your own events: own-events.md
      - LLM scoring: llm-scoring.md
      - Publishing: publishing.md
  - Maintain MariTAD:
      - Contributing: contributing.md
      - Architecture: architecture.md
      - Running the board: workflows.md
      - Speed: speed.md
      - What has never been run: never-run.md

theme:
  name: material
  # The reader's own fonts, so that no page asks another host for anything.
  font: false
  icon:
    logo: material/ferry
  palette:
    primary: blue grey
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # Anchors as GitHub makes them, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

hooks: [scripts/site_links.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            filters: ["!^_"]
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
