# SLUICE_CLUSTER names the cluster, so that several can run side by side. See docs/development.md.
CLUSTER = $(NODE) hack/cluster/cli.ts

.PHONY: cluster-up cluster-down cluster-extras image e2e conformance

cluster-up: deps ## Start a test cluster
	$(CLUSTER) up

cluster-down: deps ## Remove the test cluster
	$(CLUSTER) down

cluster-extras: deps ## Give the test cluster the Gateway API CRDs and the examples' images
	$(NODE) hack/cluster/extras.ts

image: deps ## Build sluice:dev (or sluice:TAG), and load it into the test cluster if that is up
	$(CLUSTER) image $(TAG)

e2e: deps ## Run the tests that need real pods (TEST=file runs some)
	$(NODE) hack/tools/install.ts e2e
	$(CLUSTER) run $(NODE) node_modules/.bin/vitest run --project cluster $(TEST)

conformance: deps ## Run the Gateway API conformance suite (TEST=Name runs one test)
	$(NODE) hack/tools/install.ts conformance
	$(NODE) e2e/conformance/run.ts $(TEST)
