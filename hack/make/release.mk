# docs/releasing.md has the variables that these take.
RELEASE_STEPS := check image sbom sign chart manifest npm checksums

.PHONY: release $(RELEASE_STEPS:%=release-%) lint-workflows

release: deps ## Publish the image, the chart and the npm package, and leave the release's files in release/
	$(NODE) hack/release/main.ts $(RELEASE_STEPS)

$(RELEASE_STEPS:%=release-%): release-%: deps
	$(NODE) hack/release/main.ts $*

lint-workflows: deps ## Check the GitHub workflows with actionlint
	program=$$($(NODE) hack/tools/install.ts actionlint) && "$$program" .github/workflows/*.yaml
