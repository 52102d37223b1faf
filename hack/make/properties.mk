.PHONY: properties

SEED_OF_THIS_RUN := $(or $(SEED),$(shell date +%s))

properties: build ## Run the property tests with a new seed (SEED=n repeats a run)
	$(NODE) hack/tools/install.ts test > /dev/null
	PROPERTY_SEED=$(SEED_OF_THIS_RUN) $(NODE) node_modules/.bin/vitest run --project local \
		$$(git grep -l "from 'fast-check'" -- '*.test.ts')
