# `make` builds the library, `make run` solves an example, `make deps test` runs every test.
# Each file of make/ adds one area: its Debian packages to PACKAGES, its targets to TESTS and LINTS.

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
export CARGO_TARGET_DIR
CARGO_RELEASE := $(abspath $(CARGO_TARGET_DIR))/release
BUILD := $(abspath $(CARGO_TARGET_DIR))/make
SHARED_LIB := $(CARGO_RELEASE)/libsaddlepoint.so
STATIC_LIB := $(CARGO_RELEASE)/libsaddlepoint.a

CFLAGS ?= -O2
WARNINGS := -Wall -Wextra -Wpedantic -Werror
LINK_SHARED := -L$(CARGO_RELEASE) -Wl,-rpath,$(CARGO_RELEASE) -lsaddlepoint -lm
STATIC_DEPS := -lpthread -ldl -lm

PACKAGES := build-essential
TESTS := test-rust test-header
LINTS := lint-rust

.PHONY: all library header deps test lint test-rust test-header lint-rust clean
all: library

library:
	$(CARGO) build --release

# Cargo decides what is stale; the empty recipe makes make look at the files' times afterwards.
$(SHARED_LIB) $(STATIC_LIB): library ;

$(BUILD):
	mkdir -p $@

# The other files name $(PYTHON) among their prerequisites.
include make/python.mk $(filter-out make/python.mk,$(sort $(wildcard make/*.mk)))

HEADER_TOOL := --manifest-path make/header/Cargo.toml

GENERATED_HEADERS := saddlepoint.h saddlepoint_backend.h

$(BUILD)/generated/%.h: $(wildcard src/ffi/*.rs make/header/*)
	@mkdir -p $(@D)
	$(CARGO) run --quiet $(HEADER_TOOL) -- $(@F) > $@.new && mv $@.new $@

header: $(GENERATED_HEADERS:%=$(BUILD)/generated/%)
	cp $^ include

test-header: $(GENERATED_HEADERS:%=$(BUILD)/generated/%)
	for header in $^; do diff -u include/$${header##*/} $$header || { echo 'That is stale: run `make header`'; exit 1; }; done

deps:
	@missing=$$(for package in $(sort $(PACKAGES)); do \
	    dpkg-query -W -f='$${Status}' $$package 2>/dev/null | grep -q 'ok installed' || echo $$package; done); \
	if [ -z "$$missing" ]; then exit 0; fi; \
	if ! command -v apt-get >/dev/null; then echo "Install your system's equivalents of:" $$missing; exit 0; fi; \
	sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
	$$sudo apt-get update && $$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y $$missing

test: $(TESTS)

lint: $(LINTS)

test-rust:
	$(CARGO) test

lint-rust:
	$(CARGO) fmt --check
	$(CARGO) clippy --release --all-targets -- -D warnings
	$(CARGO) fmt --check $(HEADER_TOOL)
	$(CARGO) clippy $(HEADER_TOOL) -- -D warnings

clean:
	$(CARGO) clean
