apiVersion: v1
kind: Namespace
metadata: {name: platform}
---
apiVersion: v1
kind: Namespace
metadata: {name: catalog, labels: {example.com/edge: allowed}}
---
apiVersion: v1
kind: Namespace
metadata: {name: orders, labels: {example.com/edge: allowed}}
---
apiVersion: v1
kind: Namespace
metadata: {name: billing, labels: {example.com/edge: allowed}}
