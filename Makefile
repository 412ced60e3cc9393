# FEATURES=--no-default-features leaves out the SDL2 window.
FEATURES ?=

PREFIX ?= /usr/local

BINARY = $(or $(CARGO_TARGET_DIR),target)/release/rundos
ROOT = $(DESTDIR)$(PREFIX)

# The tests replay old recordings.
export PATH := $(PATH):$(abspath $(dir $(BINARY)))

WINDOW = $(if $(findstring --no-default-features,$(FEATURES)),,window)
EXAMPLE = $(dir $(BINARY))hello.com

.PHONY: build upgrader run test test-posix test-arm64 vectors bench lint install dist

# .ci/install fetches the Debian packages that are missing.
build:
	.ci/install $(WINDOW)
	cargo build --release $(FEATURES)

# Builds an earlier commit. RELEASE=0.1.0 gives that release in place of the converter.
upgrader:
	.ci/install $(if $(RELEASE),$(WINDOW))
	.ci/old-program 'rundos-$(or $(RELEASE),upgrade)' '$(dir $(BINARY))' $(FEATURES)

run: build
	.ci/install assembler
	nasm examples/hello.asm -o '$(EXAMPLE)'
	'$(BINARY)' '$(EXAMPLE)' world

# The end-to-end tests run once with each engine.
test: upgrader
	.ci/install $(WINDOW) assembler test
	cargo test --workspace $(FEATURES)
	RUNDOS_ENGINE=interpreter cargo test --tests $(FEATURES)

# What hosts other than Linux get in place of its own calls.
test-posix: upgrader
	.ci/install $(WINDOW) assembler test
	cargo test $(FEATURES) --features posix -p rundos -p rundos-fs --test drives --test streams --test build

test-arm64: upgrader
	.ci/arm64 $(FEATURES)

vectors:
	$(if $(VECTORS),,$(error name the folder: make vectors VECTORS=DIR))
	cargo run --release -p rundos-cpu --example vectors -- '$(VECTORS)'

# PEERS are commands that run a DOS program: make bench PEERS="emu2 'ntvdm -c'"
bench: build
	.ci/install assembler
	tests/bench/run --rundos '$(BINARY)' $(PEERS)

lint:
	cargo fmt --check
	cargo clippy --workspace --all-targets $(FEATURES) -- -D warnings

# Builds only if it must, because cargo is seldom on the PATH under sudo.
install:
	test -x '$(BINARY)' && ! command -v cargo || $(MAKE) build
	test -x '$(BINARY)-upgrade' && ! command -v cargo || $(MAKE) upgrader
	install -D '$(BINARY)' '$(ROOT)/bin/rundos'
	install '$(BINARY)-upgrade' $(wildcard $(BINARY)-0.?.?) '$(ROOT)/bin'
	mkdir -p '$(ROOT)/share' && cd '$(ROOT)/share' && mkdir -p doc/rundos man/man1 \
	    bash-completion/completions zsh/site-functions fish/vendor_completions.d
	'$(BINARY)' --generate man > '$(ROOT)/share/man/man1/rundos.1'
	'$(BINARY)' --generate bash > '$(ROOT)/share/bash-completion/completions/rundos'
	'$(BINARY)' --generate zsh > '$(ROOT)/share/zsh/site-functions/_rundos'
	'$(BINARY)' --generate fish > '$(ROOT)/share/fish/vendor_completions.d/rundos.fish'
	install -D -m 644 -t '$(ROOT)/share/rundos/cmake' cmake/*.cmake
	install -D -m 644 -t '$(ROOT)/share/rundos/ghidra' ghidra/*.py
	install -D -m 644 -t '$(ROOT)/share/rundos/vscode' editors/vscode/package.json
	cp -R README.md docs $(wildcard LICENSE*) '$(ROOT)/share/doc/rundos'
	cp roms/fonts/LICENSE '$(ROOT)/share/doc/rundos/LICENSE.fonts'

dist: NAME = rundos-$(shell cargo pkgid rundos | sed 's/.*[^0-9.]//')-$(shell uname -m)-$(shell uname -s | tr A-Z a-z)
dist:
	rm -rf 'dist/$(NAME)'
	$(MAKE) install DESTDIR= PREFIX='dist/$(NAME)'
	tar -C dist --owner=0 --group=0 -czf 'dist/$(NAME).tar.gz' '$(NAME)'
	rm -r 'dist/$(NAME)'
