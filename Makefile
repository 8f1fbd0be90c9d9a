# make train [DATA=DIR] [PROFILE=NAME] [CONFIG=FILE]    run the workflow
# make test                                             run the tests
# make test-fast                                        those that need no server, browser or training
# make check                                            ruff, mypy and the import rules

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install train test test-fast check

install: $(VENV)/installed

# The variants of OpenCV and Ultralytics that need a display have the same files as the headless ones, so they go first.
$(VENV)/installed: pyproject.toml constraints.txt setup.py $(wildcard kernels/*)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip uninstall --quiet --quiet --yes opencv-python ultralytics
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

train: install
	$(BIN)/hastalipi train $(if $(DATA),--data "$(DATA)") $(if $(PROFILE),--profile $(PROFILE)) $(if $(CONFIG),--config "$(CONFIG)")

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

test-fast: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not slow"

check: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Fresh secrets for docker-compose.yaml.
.env:
	umask 077 && $(PYTHON) -c 'import base64, os, secrets; \
	print("FERNET_KEY=" + base64.urlsafe_b64encode(os.urandom(32)).decode()); \
	[print(f"{name}={secrets.token_hex(32)}") for name in ("JWT_SECRET", "SERVE_TOKEN")]; \
	[print(f"{name}_PASSWORD={secrets.token_hex(16)}") for name in ("ADMIN", "POSTGRES", "REDIS", "MINIO")]' > $@
