NODE := hack/node
INSTALLED := node_modules/.package-lock.json

.PHONY: deps build demo test test-package lint format generate
.DEFAULT_GOAL := build

deps: $(INSTALLED)
	@node hack/libatomic.js

$(INSTALLED): package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund --loglevel=error
	@touch $@

build: deps
	$(NODE) hack/build.js

demo: build
	$(NODE) bin/sluice.js demo

test: build
	$(NODE) hack/tools/install.ts test
	$(NODE) node_modules/.bin/vitest run --project local

test-package: deps
	$(NODE) hack/tools/install.ts curl
	$(NODE) node_modules/.bin/vitest run --project package

lint: deps
	$(NODE) node_modules/.bin/oxlint --deny-warnings
	$(NODE) node_modules/.bin/prettier --check --log-level warn '**/*.{ts,js}'
	$(NODE) node_modules/.bin/tsc
	$(NODE) node_modules/.bin/tsc --project web/dashboard/browser
	$(NODE) node_modules/.bin/tsc --project hack
	$(NODE) hack/check-imports.ts
	$(NODE) hack/generate.ts --check

format: deps
	$(NODE) node_modules/.bin/prettier --write --log-level warn '**/*.{ts,js}'

generate: deps
	$(NODE) hack/generate.ts

include $(wildcard hack/make/*.mk)
