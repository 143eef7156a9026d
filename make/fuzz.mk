# The fuzz targets. Running them is outside `make test`, and needs cargo-fuzz.

LINTS += lint-fuzz
# Sanitizers need a nightly compiler: FUZZ_FLAGS="-s address".
FUZZ_FLAGS ?= -s none
FUZZ_TARGETS := $(basename $(notdir $(wildcard fuzz/fuzz_targets/*.rs)))
FUZZ_CRATE := --manifest-path fuzz/Cargo.toml

.PHONY: fuzz lint-fuzz
fuzz: $(addprefix fuzz-,$(or $(TARGET),$(FUZZ_TARGETS)))

# The library's own lock, so that what is fuzzed is what ships. Cargo adds the fuzzer's crates.
fuzz/Cargo.lock: Cargo.lock
	cp $< $@

# Overflow checks come with the assertions. The instrumented build has its own folder, so as to disturb no other.
fuzz-%: fuzz/Cargo.lock
	@mkdir -p $(BUILD)/corpus/$*
	$(CARGO) fuzz run $(FUZZ_FLAGS) --debug-assertions --codegen-units 16 --target-dir $(CARGO_TARGET_DIR)/fuzz $* \
	    $(BUILD)/corpus/$* $(wildcard fuzz/seeds/$*) \
	    -- -max_total_time=$(or $(SECONDS),300) -timeout=20 -len_control=0 -print_final_stats=1

lint-fuzz: fuzz/Cargo.lock
	$(CARGO) fmt --check $(FUZZ_CRATE)
	$(CARGO) clippy --release $(FUZZ_CRATE) -- -D warnings
