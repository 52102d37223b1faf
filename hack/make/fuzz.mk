.PHONY: fuzz

fuzz: deps ## Fuzz the parsers (TARGET=name, SECONDS=n for each, SEED=n; ARGS=--help lists the flags)
	$(NODE) hack/fuzz/main.ts $(TARGET) $(if $(SECONDS),--seconds $(SECONDS)) $(if $(SEED),--seed $(SEED)) $(ARGS)
