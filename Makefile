# Set PG_CONFIG to build for another server than the newest one installed.
export PG_CONFIG DESTDIR
# Where apt cannot be used, scripts/setup puts the tools into .conda.
export PATH := $(CURDIR)/.conda/bin:$(PATH):$(HOME)/.cargo/bin

.PHONY: build install demo catalogue check test test-clients test-package test-conda test-rootless test-versions \
    check-versions test-qgis test-arm test-windows lint bench studies fuzz package conda clients clean
.NOTPARALLEL:

build:
	@scripts/setup build
	@scripts/build

install:
	@scripts/setup build
	@scripts/build install

demo:
	@scripts/setup build maps
	@scripts/build
	@scripts/mapi study examples/barrier/samples.csv examples/barrier/genotypes.csv \
	    --srid 32631 --name demo_study --seed 1 --overwrite --out demo \
	    --layer examples/barrier/river.geojson --layer examples/barrier/height.tif \
	    --overlay examples/barrier/river.geojson --title "Mice and a river"

# Writes the options' declarations into the files that the clients and the manual have of them.
catalogue:
	MAPI_ACCEPT=1 cargo test --locked --lib generated_files

lint:
	@scripts/setup build test
	scripts/lint

# Each of these files in tests/sql takes over ten seconds.
SLOW_TESTS = analyse_script barrier* command* docs import_large landscape limits migration \
    python_connections resistance roles screen* server* shared_server study subsets upgrade variogram whole_studies
ONLY_QUICK_TESTS = $(SLOW_TESTS:%=--ignore-glob='*/test_%.py')
check:
	@scripts/setup build maps test
	scripts/lint
	cargo test --locked --lib
	scripts/build
	.venv/bin/pytest tests/sql $(ONLY_QUICK_TESTS)

# The SQL tests leave a core idle, so the Rust tests run beside them, and print at the end.
test:
	@scripts/setup build maps test
	scripts/lint
	scripts/build
	scripts/build-release 0.1.0
	scripts/build-release 0.2.0
	cargo test --locked >target/rust-tests.log 2>&1 & rust=$$!; \
	    .venv/bin/pytest tests/sql; sql=$$?; \
	    wait $$rust; rust=$$?; cat target/rust-tests.log; exit $$((sql || rust))

test-clients:
	@scripts/setup build maps test clients package
	scripts/lint-r
	scripts/build
	.venv/bin/pytest tests/clients

test-package: package
	@scripts/setup root
	scripts/test-package

test-conda: conda
	@scripts/setup root
	scripts/test-conda

test-rootless:
	@scripts/setup root
	scripts/test-rootless demo test

VERSIONS ?= 14 16 17 18
test-versions:
	@scripts/setup build maps test
	scripts/test-versions $(VERSIONS)

check-versions:
	@scripts/setup build maps test
	PYTEST_ADDOPTS="$(ONLY_QUICK_TESTS)" scripts/test-versions $(VERSIONS)

test-qgis:
	@scripts/setup build maps test
	scripts/build
	scripts/test-qgis

test-arm:
	@scripts/setup arm
	scripts/test-arm

test-windows:
	@scripts/setup build maps test windows
	scripts/build
	scripts/test-windows

# ONLY picks some by name, as in: make bench ONLY="mapi variogram"
bench:
	@scripts/setup build bench
	@scripts/build
	@scripts/build-release 0.1.0
	@scripts/build-release 0.2.0
	.venv/bin/python -m benches $(ONLY)

studies:
	@scripts/setup build bench
	@scripts/build
	OPENBLAS_NUM_THREADS=1 .venv/bin/python -m studies $(ONLY)

FUZZ_SECONDS ?= 60
fuzz:
	command -v cargo-fuzz >/dev/null || cargo install --locked cargo-fuzz
	for target in $$(cargo fuzz list); do \
	    mkdir -p fuzz/corpus/$$target && \
	    cargo fuzz run --sanitizer none $$target fuzz/corpus/$$target fuzz/seeds -- \
	        -max_total_time=$(FUZZ_SECONDS) -timeout=5 -max_len=2048 || exit; \
	done

package:
	@scripts/setup build maps package
	@scripts/build
	@scripts/package

conda:
	@scripts/package-conda

clients:
	@scripts/setup test
	@scripts/package-clients

clean:
	rm -rf target fuzz/target dist demo .venv .conda
