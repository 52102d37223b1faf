# For `sluice test`. A cluster does not know this kind, so keep it out of what you apply.
apiVersion: test.sluice.dev/v1alpha1
kind: RequestTest
metadata: {name: platform}
spec:
  manifests: [.]
  cases:
    - name: plain HTTP is redirected
      request: {url: 'http://localhost:8080/orders?page=2'}
      expect:
        status: 308
        responseHeaders: {Location: 'https://localhost:8443/orders?page=2'}

    - name: an ACME challenge needs neither HTTPS nor a login
      request: {url: 'http://localhost:8080/.well-known/acme-challenge/demo-token'}
      expect: {status: 200, backend: cm-acme-http-solver-9fq4d}

    - name: even a 404 has HSTS
      request: {url: 'https://localhost:8443/nothing'}
      expect:
        status: 404
        responseHeaders: {Strict-Transport-Security: max-age=31536000}

    - name: the catalog needs no login, and nobody can pose as a user there
      request:
        url: https://localhost:8443/products
        headers: {X-User-ID: admin}
      expect: {status: 200, backend: catalog, headers: {X-User-ID: null}}

    - name: a team's key does not replace the login
      request: {url: 'https://localhost:8443/orders'}
      identity: {consumer: orders/mobile}
      expect: {status: 401, backend: null}

    - name: the login does not replace a team's key
      request: {url: 'https://localhost:8443/orders'}
      # Without `method`, a made-up user would pass the team's policy too.
      identity: {subject: alice, method: users}
      expect: {status: 401, backend: null}

    - name: one team's key does not open another's route
      request: {url: 'https://localhost:8443/invoices'}
      identity: {subject: alice, consumer: orders/mobile}
      expect: {status: 401, backend: null}

    - name: the team's rewrite and the platform's compression both apply
      request:
        url: https://localhost:8443/orders/7
        headers: {Accept-Encoding: gzip}
      identity: {subject: alice, consumer: orders/mobile}
      backendReply:
        body: {id: 7, note: Please leave the parcel with a neighbour if nobody is at home.}
      expect:
        path: /v2/orders/7
        headers: {X-User-ID: alice}
        responseHeaders: {Content-Encoding: gzip}

    - name: a route with no policy of its team's is denied
      request: {url: 'https://localhost:8443/drafts'}
      identity: {subject: alice, consumer: billing/ledger}
      expect: {status: 403, backend: null}

    - name: the platform's Consumer reads orders
      request: {url: 'https://localhost:8443/orders'}
      identity: {consumer: platform/reconciler}
      expect: {status: 200, backend: orders}

    - name: and invoices
      request: {url: 'https://localhost:8443/invoices'}
      identity: {consumer: platform/reconciler}
      expect: {status: 200, backend: billing}

    - name: but may not write
      request: {url: 'https://localhost:8443/invoices', method: POST}
      identity: {consumer: platform/reconciler}
      expect: {status: 401, backend: null}

    - name: an app's sixth order in a minute is refused
      request: {url: 'https://localhost:8443/orders'}
      identity: {subject: alice, consumer: orders/mobile}
      repeat: 6
      expect:
        statuses: {200: 5, 429: 1}
