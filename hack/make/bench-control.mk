.PHONY: bench-control

bench-control: deps ## Measure the controller, its stream and Redis (ARGS=--help lists the flags)
	$(NODE) hack/tools/install.ts etcd kube-apiserver kubectl helm redis-server
	$(NODE) hack/build.js
	$(NODE) hack/bench/control/main.ts $(ARGS)
