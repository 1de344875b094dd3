# Optional. Its ConfigMap is made from deploy/prometheus; see docs/monitoring.md.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: dayrunner-prometheus
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 10Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dayrunner-prometheus
  labels: {app.kubernetes.io/name: dayrunner-prometheus}
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: dayrunner-prometheus}
  # Only one process may open the data folder.
  strategy: {type: Recreate}
  template:
    metadata:
      labels: {app.kubernetes.io/name: dayrunner-prometheus}
    spec:
      serviceAccountName: dayrunner-prometheus
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65534
        fsGroup: 65534
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: prometheus
          image: prom/prometheus:v3.5.0
          args:
            - --config.file=/etc/prometheus/kubernetes.yml
            - --storage.tsdb.path=/prometheus
            - --storage.tsdb.retention.size=8GB
          ports:
            - {name: http, containerPort: 9090}
          readinessProbe: {httpGet: {path: /-/ready, port: http}}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: settings, mountPath: /etc/prometheus, readOnly: true}
            - {name: token, mountPath: /etc/dayrunner, readOnly: true}
            - {name: data, mountPath: /prometheus}
      volumes:
        - name: settings
          configMap: {name: dayrunner-prometheus}
        # The token alone, since the Secret may also hold Kafka's password.
        - name: token
          secret:
            secretName: dayrunner
            items: [{key: DAYRUNNER_TOKEN, path: token}]
        - name: data
          persistentVolumeClaim: {claimName: dayrunner-prometheus}
---
# Prometheus asks for no password, so keep this inside the cluster.
apiVersion: v1
kind: Service
metadata:
  name: dayrunner-prometheus
spec:
  selector: {app.kubernetes.io/name: dayrunner-prometheus}
  ports:
    - {name: http, port: 9090, targetPort: http}
