# The promise of `rust-version` in Cargo.toml. CI does not run this, since it needs micromamba, or CONDA=conda.
#
#   make test-oldest-rust   builds the library and the Python module with that compiler, from conda-forge

OLDEST_RUST := $(shell sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
OLDEST_RUST_CONDA := $(BUILD)/rust-$(OLDEST_RUST)

.PHONY: test-oldest-rust

$(OLDEST_RUST_CONDA)/bin/cargo: | $(BUILD)
	$(CONDA) create --quiet --yes --prefix $(OLDEST_RUST_CONDA) --override-channels --channel conda-forge rust=$(OLDEST_RUST)

# A build and not a check, since the vector kernels' target features only meet the code generator then.
test-oldest-rust: $(OLDEST_RUST_CONDA)/bin/cargo
	PATH="$(OLDEST_RUST_CONDA)/bin:$$PATH" RUSTC=$(OLDEST_RUST_CONDA)/bin/rustc CARGO_PROFILE_DEV_DEBUG=false \
	    $< build --locked --workspace --target-dir $(OLDEST_RUST_CONDA)/target
