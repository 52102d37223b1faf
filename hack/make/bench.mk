.PHONY: bench

# Only a whole run redraws the plot in the docs, and goes on to the control plane.
BENCH_OUTPUT := --json docs/images/benchmark.json --plot docs/images/benchmark.svg

bench: deps ## Measure Sluice beside Envoy, HAProxy and nginx (ARGS=--help lists the flags)
	$(NODE) hack/tools/install.ts bench
	$(NODE) hack/build.js
	$(NODE) hack/bench/main.ts $(or $(ARGS),$(BENCH_OUTPUT))
	$(if $(ARGS),,$(MAKE) bench-control)
