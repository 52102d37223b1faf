.PHONY: cluster-extras

cluster-extras: deps ## Give the test cluster the Gateway API CRDs and the examples' images
	$(NODE) hack/cluster-extras.ts
