# FEATURES=--no-default-features leaves out the SDL2 window.
FEATURES ?=

.PHONY: build test lint

build:
	cargo build --release $(FEATURES)

# The end-to-end tests run once with each engine.
test:
	cargo test --workspace $(FEATURES)
	RUNDOS_ENGINE=interpreter cargo test --tests $(FEATURES)

lint:
	cargo fmt --check
	cargo clippy --workspace --all-targets $(FEATURES) -- -D warnings
