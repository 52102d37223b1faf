.PHONY: limits

limits: build ## Try each stated limit under a memory cap (AREA='http auth'; ARGS=--help lists the flags)
	$(NODE) hack/limits/main.ts $(AREA) $(ARGS)
