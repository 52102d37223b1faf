name: Release

on:
  push:
    tags: ['v*']

permissions:
  contents: read

jobs:
  check:
    uses: ./.github/workflows/ci.yaml

  publish:
    needs: check
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    permissions:
      contents: write
      packages: write
      # Sigstore certifies this workflow's identity, so there is no key to keep.
      id-token: write
    env:
      TAG: ${{ github.ref_name }}
      IMAGE: ghcr.io/${{ github.repository }}
      CHARTS: oci://ghcr.io/${{ github.repository }}/charts
      SOURCE_URL: ${{ github.server_url }}/${{ github.repository }}
      NPM_PACKAGE: ${{ vars.NPM_PACKAGE || format('@{0}', github.repository) }}
      NPM_REGISTRY: ${{ vars.NPM_REGISTRY || 'https://npm.pkg.github.com' }}
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      # No cache, so that nothing from another run gets into a release.
      - uses: actions/setup-node@v4
        with:
          node-version: 26
      - uses: actions/setup-go@v5
        with:
          go-version-file: hack/tools/kubernetes/go.mod
          cache: false
      - uses: sigstore/cosign-installer@v4.0.0
        with:
          cosign-release: v3.0.4
      - uses: anchore/sbom-action/download-syft@v0
        with:
          syft-version: v1.44.0
      - run: make release-check
      # buildah, cosign, syft and Helm all read Docker's credentials.
      - uses: docker/login-action@v3
        with:
          registry: ghcr.io
          username: ${{ github.actor }}
          password: ${{ github.token }}
      - run: make release-image
      - run: make release-sbom
      - run: make release-sign
      - run: make release-chart
      - run: make release-manifest
      - name: make release-npm
        env:
          # The workflow's own token never goes to a registry that a variable names.
          NPM_TOKEN: ${{ secrets.NPM_TOKEN || (!vars.NPM_REGISTRY && github.token) || '' }}
        run: |
          address=${NPM_REGISTRY#*:}
          echo "${address%/}/:_authToken=\${NPM_TOKEN}" >> ~/.npmrc
          make release-npm
      - run: make release-checksums
      - name: Publish the release's files
        env:
          GH_TOKEN: ${{ github.token }}
          PRERELEASE: ${{ contains(github.ref_name, '-') }}
        run: gh release create "$TAG" release/* --verify-tag --generate-notes --prerelease="$PRERELEASE"
