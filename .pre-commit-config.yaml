# The tools come from .venv, so that they have the versions that CI has.
repos:
  - repo: local
    hooks:
      - id: ruff
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, jupyter, markdown]
      - id: params
        name: params.yaml and dvc.yaml follow conf/
        entry: .venv/bin/python -m smoothcast.pipeline params
        language: system
        files: ^(conf/|src/smoothcast/pipeline/graph\.py)
        pass_filenames: false
      - id: manual
        name: the manual's generated tables follow their sources
        entry: .venv/bin/python -m manual
        language: system
        files: ^(conf/|manual/|benchmarks/results/|src/smoothcast/(api|cli/arguments|data/layout|fitting/forecaster)\.py)
        pass_filenames: false
