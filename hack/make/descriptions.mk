.PHONY: descriptions

descriptions: deps ## Validate requests built from published API descriptions (ARGS='--only stripe --verbose')
	$(NODE) hack/descriptions/main.ts $(ARGS)
