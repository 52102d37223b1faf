# The build image needs a shell, Node 26 and npm. The runtime image needs only Node 26 on PATH, with
# the libraries that it links to, of which libatomic is the one that small images tend to lack.
ARG BUILD_IMAGE=docker.io/library/node:26-slim
ARG RUNTIME_IMAGE=docker.io/library/node:26-slim

FROM ${BUILD_IMAGE} AS dependencies
WORKDIR /app
COPY package.json package-lock.json ./
# The optional dependencies are copies of Node, for hosts whose own is too old.
RUN npm ci --omit=dev --omit=optional --ignore-scripts --no-audit --no-fund

FROM ${BUILD_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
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
WORKDIR /app
ENV NODE_ENV=production
# A number, so that the kubelet can check runAsNonRoot.
USER 65532:65532
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
COPY --from=dependencies /app/node_modules node_modules
COPY package.json LICENSE ./
COPY --from=build /app/dist dist
