PYTHON ?= python3
BIN := .venv/bin
# Stubs run on no protobuf older than their generator's, so it is as old as the client's floors.
GENERATOR := .venv/grpcio-tools-1.62.3
PROTOC := PYTHONPATH=$(GENERATOR) $(BIN)/python -m grpc_tools.protoc --proto_path=protos
STUBS ?= protos
NODE_TOOLS := node_modules/.package-lock.json
# Without Node, the tests that need it skip.
NODE_TOOLS_IF_NPM := $(if $(shell command -v npm),$(NODE_TOOLS))
PRINT_OPENAPI := import json, cobandit_server.api.http.openapi as api; print(json.dumps(api.document()))

.PHONY: demo serve console test test-full lint lint-js js-types docs stubs programs faults bench

demo: .venv/has-plot
	$(BIN)/python -m cobandit_cli.shop_demo
	$(BIN)/cobandit simulate --tasks 40 --dimension 30 --rounds 100 --trials 2 --plot regret.png

serve: .venv/has-plot
	$(BIN)/cobandit serve

console: .venv/has-plot
	$(BIN)/python -m cobandit_cli.console_demo

# The tests start some hundred processes, which would otherwise each compile the sources where
# Python is told to write no bytecode. Many tests wait, so there are more workers than cores.
test: .venv/has-dev $(NODE_TOOLS_IF_NPM)
	$(BIN)/python -m compileall -q cli client evaluation learning protos server store
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m 'not slow'

test-full: .venv/has-dev $(NODE_TOOLS_IF_NPM)
	$(BIN)/pytest --numprocesses 2 -m slow

lint: .venv/has-dev lint-js
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32 --package cobandit_client
	$(BIN)/lint-imports

lint-js: $(NODE_TOOLS)
	node_modules/.bin/eslint --max-warnings 0
	node_modules/.bin/tsc

docs: .venv/has-dev
	$(BIN)/python -m tools.reference

js-types: .venv/has-dev $(NODE_TOOLS)
	$(BIN)/python -c '$(PRINT_OPENAPI)' | node tools/js_types.js clients/js/src

stubs: $(GENERATOR)
	$(PROTOC) --python_out=$(STUBS) --pyi_out=$(STUBS) protos/cobandit/v1/*.proto
	$(PROTOC) --grpc_python_out=$(STUBS) protos/cobandit/v1/service.proto

# For the tests, from conda-forge: Debian has no grpcurl, and no SQLite as old as RHEL 9's.
programs: .venv/conda/grpcurl .venv/conda/sqlite-3.34

.venv/conda/%: | .venv/has-dev
	micromamba create --quiet --yes --prefix $(CURDIR)/$@ --override-channels --channel conda-forge $(subst -,=,$*)

faults: .venv/has-dev
	$(BIN)/pytest tests/faults --full

bench: .venv/has-bench
	$(BIN)/python -m benchmarks

# Without its dependencies, which the compiler does not use and which would clash with the server's.
$(GENERATOR): | .venv/has-dev
	$(BIN)/pip install --quiet --no-deps --target $@ $(subst tools-,tools==,$(@F))

$(NODE_TOOLS): package.json package-lock.json
	npm ci --no-audit --no-fund

# Installs the project with one of its extras.
.venv/has-%: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
