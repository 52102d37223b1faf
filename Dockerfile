# The build image needs a shell, Node 26 and npm. The runtime image needs only Node 26 on PATH, with
# the libraries that it links to, of which libatomic is the one that small images tend to lack.
ARG BUILD_IMAGE=docker.io/library/node:26-slim
ARG RUNTIME_IMAGE=docker.io/library/node:26-slim

# Nothing that is built depends on the architecture, so only the last stage is the target's.
FROM --platform=${BUILDPLATFORM} ${BUILD_IMAGE} AS tools
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund

FROM tools AS dependencies
COPY package.json package-lock.json /production/
COPY hack/image/prune.ts hack/image/
# The optional dependencies are copies of Node, for hosts whose own is too old.
RUN npm ci --prefix /production --omit=dev --omit=optional --ignore-scripts --no-audit --no-fund \
  && node hack/image/prune.ts /production/node_modules

FROM tools AS build
COPY tsconfig.json ./
COPY bin bin
COPY hack/build.js hack/
COPY common common
COPY crds crds
COPY controller controller
COPY dataplane dataplane
COPY cli cli
COPY web web
RUN node hack/build.js

FROM ${RUNTIME_IMAGE}
# `make release-image` adds the version, the source, the revision and its date.
LABEL org.opencontainers.image.title="Sluice" \
  org.opencontainers.image.description="A Kubernetes Gateway API controller and its own proxy" \
  org.opencontainers.image.licenses="Apache-2.0"
WORKDIR /app
ENV NODE_ENV=production
# A number, so that the kubelet can check runAsNonRoot.
USER 65532:65532
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
COPY --from=dependencies /production/node_modules node_modules
COPY package.json LICENSE NOTICE ./
COPY --from=build /app/dist dist
