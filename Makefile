# Builds are kept outside the checkout, which R CMD build copies whole. Each checkout has its own,
# because cargo judges what is up to date by file times alone.
CHECKOUT := $(firstword $(shell pwd | cksum))
LEADLINE_CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/leadline/$(CHECKOUT)
LIBRARY := $(LEADLINE_CACHE)/library

export LEADLINE_TARGET_DIR ?= $(LEADLINE_CACHE)/target
export CARGO_TARGET_DIR := $(LEADLINE_TARGET_DIR)
export R_LIBS := $(LIBRARY)$(if $(R_LIBS),:$(R_LIBS))
export PATH := $(PATH):$(HOME)/.cargo/bin

# R and cargo choose their own number of jobs.
unexport MAKEFLAGS MFLAGS

.PHONY: demo test test-r test-rust lint peer-cases document site release check-installs install setup clean

demo: install
	Rscript tools/demo.R

test: test-r test-rust

test-r: install
	@sh tools/setup.sh browser
	Rscript tools/check-package.R

test-rust: install
	cd src/rust && cargo test --workspace --locked

lint: install
	Rscript tools/lint.R
	Rscript tools/check-rust-version.R
	sh tools/check-index.sh
	cd src/rust && cargo fmt --all --check
	cd src/rust && cargo clippy --workspace --all-targets --locked -- -D warnings

# The kinds of peer case that the package supports.
PEER_KINDS := production spatial delay age
PEER_CASES ?= ../shared/peer-cases

peer-cases: install
	for kind in $(PEER_KINDS); do Rscript "$(PEER_CASES)/check.R" "$(PEER_CASES)/$$kind" || exit 1; done

document: setup
	Rscript tools/document.R

site: install
	sh tools/site.sh

release: setup
	Rscript tools/release.R

check-installs: setup
	Rscript tools/check-installs.R

install: setup
	R CMD INSTALL --library="$(LIBRARY)" .

setup:
	@mkdir -p "$(LIBRARY)"
	@sh tools/setup.sh

clean:
	rm -rf "$(LIBRARY)/leadline" "$(LEADLINE_CACHE)/target" src/*.o src/*.so
