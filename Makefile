PYTHON ?= python3

PYTEST = .venv/bin/pytest --numprocesses auto --maxprocesses 8 --dist loadfile

.PHONY: demo lint quick test clean

demo: .venv-demo/ready
	.venv-demo/bin/co2-occupancy demo

lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/lint-imports

quick: lint
	$(PYTEST) -m "not slow"

test: lint
	.venv/bin/mypy
	$(PYTEST)

.venv-demo/ready: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/pip install --quiet --editable .
	touch $@

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --editable '.[dev]'
	touch $@

clean:
	rm -rf .venv .venv-demo .mypy_cache .pytest_cache .ruff_cache .import_linter_cache .hypothesis dist
