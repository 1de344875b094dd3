# All that Prometheus needs to find the pods of its own namespace.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: dayrunner-prometheus
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: dayrunner-prometheus
rules:
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: dayrunner-prometheus
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: dayrunner-prometheus}
subjects:
  - {kind: ServiceAccount, name: dayrunner-prometheus}
