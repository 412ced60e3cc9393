# FEATURES=--no-default-features leaves out the SDL2 window.
FEATURES ?=

PREFIX ?= /usr/local

BINARY = $(or $(CARGO_TARGET_DIR),target)/release/rundos
ROOT = $(DESTDIR)$(PREFIX)

.PHONY: build test lint install dist

build:
	cargo build --release $(FEATURES)

# The end-to-end tests run once with each engine.
test:
	cargo test --workspace $(FEATURES)
	RUNDOS_ENGINE=interpreter cargo test --tests $(FEATURES)

lint:
	cargo fmt --check
	cargo clippy --workspace --all-targets $(FEATURES) -- -D warnings

# Builds only if it must, because cargo is seldom on the PATH under sudo.
install:
	test -x '$(BINARY)' && ! command -v cargo || $(MAKE) build
	install -D '$(BINARY)' '$(ROOT)/bin/rundos'
	mkdir -p '$(ROOT)/share' && cd '$(ROOT)/share' && mkdir -p doc/rundos man/man1 \
	    bash-completion/completions zsh/site-functions fish/vendor_completions.d
	'$(BINARY)' --generate man > '$(ROOT)/share/man/man1/rundos.1'
	'$(BINARY)' --generate bash > '$(ROOT)/share/bash-completion/completions/rundos'
	'$(BINARY)' --generate zsh > '$(ROOT)/share/zsh/site-functions/_rundos'
	'$(BINARY)' --generate fish > '$(ROOT)/share/fish/vendor_completions.d/rundos.fish'
	cp -R README.md docs $(wildcard LICENSE*) '$(ROOT)/share/doc/rundos'
	cp roms/fonts/LICENSE '$(ROOT)/share/doc/rundos/LICENSE.fonts'

dist: NAME = rundos-$(shell cargo pkgid rundos | sed 's/.*[^0-9.]//')-$(shell uname -m)-$(shell uname -s | tr A-Z a-z)
dist:
	rm -rf 'dist/$(NAME)'
	$(MAKE) install DESTDIR= PREFIX='dist/$(NAME)'
	tar -C dist --owner=0 --group=0 -czf 'dist/$(NAME).tar.gz' '$(NAME)'
	rm -r 'dist/$(NAME)'
