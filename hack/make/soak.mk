.PHONY: soak

soak: build ## Run mixed traffic under faults for 20 minutes (ARGS=--help lists the flags)
	$(NODE) hack/tools/install.ts etcd kube-apiserver kubectl helm redis-server > /dev/null
	$(NODE) hack/soak/main.ts $(ARGS)
