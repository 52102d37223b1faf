# For `sluice test`. A cluster does not know this kind, so keep it out of what you apply.
apiVersion: test.sluice.dev/v1alpha1
kind: RequestTest
metadata: {name: orders}
spec:
  manifests: [manifests.yaml]
  cases:
    - name: a stranger is turned away
      request: {url: 'http://shop.example.com/api/orders'}
      expect: {status: 401, backend: null}

    - name: a user reads an order, and cannot pose as another
      request:
        url: http://shop.example.com/api/orders/7
        headers: {X-User-ID: admin}
      identity: {subject: alice}
      expect:
        status: 200
        backend: orders
        path: /orders/7
        headers: {X-User-ID: alice}

    - name: writing needs a scope
      request: {url: 'http://shop.example.com/api/orders', method: POST, body: {item: tea}}
      identity: {subject: alice, scopes: ['orders:read']}
      expect: {status: 403, code: insufficient_scope}

    - name: testers get the beta
      request:
        url: http://shop.example.com/api/orders
        headers: {X-Beta: 'yes'}
      identity: {subject: alice}
      expect: {rule: beta, backend: orders-beta}

    - name: the fourth request in an hour is refused
      request: {url: 'http://shop.example.com/api/orders'}
      identity: {subject: alice}
      repeat: 4
      expect:
        statuses: {200: 3, 429: 1}
