# Builds, checks and demonstrates Tactus. docs/building.md describes each target.

.PHONY: build setup program modules test-plugins demo dist notices lint test test-checked bench packages
.NOTPARALLEL:

# The paths under target/ are promised to users and to the tests.
unexport CARGO_TARGET_DIR CARGO_BUILD_TARGET_DIR CARGO_BUILD_TARGET

HOST := target/release/host
VENV := target/venv
GUEST_CARGO := scripts/guest-cargo.sh
WASM := wasm32-unknown-unknown
WINDOWS := x86_64-pc-windows-gnu

crates_in = $(patsubst $(1)/%/Cargo.toml,%,$(wildcard $(1)/*/Cargo.toml))
PLUGINS := $(call crates_in,plugins)
TEST_PLUGINS := $(call crates_in,tests/plugins)
GUESTS := --profile plugin --target $(WASM) $(addprefix -p ,$(PLUGINS) $(TEST_PLUGINS))

PYTHON = $(shell find . \( -name target -o -name node_modules -o -name '.?*' \) -prune \
	-o -name '*.py' -print)
PYTHON_SOURCE = $(shell printf '%s\n' $(PYTHON) | grep -Ev '/tests/|/test_[^/]*$$')

# Makes a component in the folder $(1) from the module of each crate in $(2).
define wrap
@mkdir -p $(1)
@set -e; for name in $(2); do \
	$(HOST) build target/guest/$(WASM)/plugin/$$(echo $$name | tr - _).wasm -o $(1)/$$name.wasm; \
done
endef

# Makes a component in the folder $(1) from each C file in the folder $(2).
define wrap_c
set -e; mkdir -p target/guest/c; for name in $(basename $(notdir $(wildcard $(2)/*.c))); do \
	scripts/cc.sh -Werror $(2)/$$name.c -o target/guest/c/$$name.wasm; \
	$(HOST) build target/guest/c/$$name.wasm -o $(1)/$$name.wasm; \
done
endef

build: program modules
	$(call wrap,target/plugins,$(PLUGINS))
	@if scripts/cc.sh --found; then $(call wrap_c,target/plugins,plugins); \
	else echo "no clang for wasm32-wasi, so the models in C are left out"; fi

test-plugins: program modules
	$(call wrap,target/test-plugins,$(TEST_PLUGINS))
	@$(call wrap_c,target/test-plugins,tests/plugins)
	@scripts/add-target.sh wasm32-wasip2
	cargo build --profile plugin --target wasm32-wasip2 -p wasi-probe -p ring --target-dir target/guest
	@cp target/guest/wasm32-wasip2/plugin/wasi_probe.wasm target/test-plugins/wasi-probe.wasm

setup:
	@scripts/setup-wasm.sh

program: setup
	cargo build --release --workspace $(CARGO_TARGETS)

modules: setup
	$(GUEST_CARGO) build $(GUESTS) --target-dir target/guest

demo: build
	$(HOST) run examples/speed-limiter/system.toml --output-file target/demo.csv --report target/demo.html

dist: build
	@scripts/dist.sh target/dist

# Exported FMUs carry this text. It is kept in the source because `cargo install` runs no make.
notices:
	scripts/notices.py x86_64-unknown-linux-gnu tactus-fmu >target/notices.txt
	cp target/notices.txt host/fmi-export/notices.txt

lint: setup $(VENV)/installed
	cargo fmt --all --check
	rustfmt --check --edition 2024 host/toolchain/template/lib.rs
	cargo clippy --release --workspace --all-targets -- -D warnings
	if $(GUEST_CARGO) clippy --version >/dev/null 2>&1; then \
		$(GUEST_CARGO) clippy $(GUESTS) -p tactus-sdk --target-dir target/guest -- -D warnings; \
	else \
		CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS=-Dwarnings \
		$(GUEST_CARGO) check $(GUESTS) -p tactus-sdk --target-dir target/guest-check; \
	fi
	@scripts/add-target.sh $(WINDOWS)
	cargo check --release --target $(WINDOWS) -p tactus-fmu
	$(VENV)/bin/shellcheck scripts/*.sh examples/*/*.sh .ci/run
	scripts/check-pages.sh
	$(if $(PYTHON),$(VENV)/bin/ruff check --no-cache $(PYTHON))
	$(if $(PYTHON),$(VENV)/bin/ruff format --no-cache --check $(PYTHON))
	$(if $(PYTHON_SOURCE),$(VENV)/bin/mypy --strict --cache-dir target/mypy $(PYTHON_SOURCE))

# Dev-dependencies can turn on features of the crates under wasmtime. Building the tests together
# with the program gives both the same features, so wasmtime is compiled once.
test: CARGO_TARGETS := --lib --bins --tests
test: packages $(VENV)/installed $(VENV)-qfmu/installed build test-plugins lint test-checked
	cargo test --release --workspace --no-fail-fast

# These crates need no wasmtime, so a second profile costs little. Compile errors do not depend on it.
test-checked:
	cargo test --profile checked --lib --tests --no-fail-fast \
		-p tactus-abi -p tactus-kernel -p tactus-solver -p tactus-sdk --features tactus-sdk/continuous \
		-- --skip compile_errors

bench: packages $(VENV)/installed $(VENV)-qfmu/installed build test-plugins
	target/release/bench $(BENCH)

packages:
	@scripts/install-packages.sh scripts/test-packages.txt

$(VENV)/installed: scripts/requirements.txt
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

$(VENV)-qfmu/installed: scripts/requirements-qfmu.txt
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@
