# The API and the map, inside the cluster. Put TLS in front of it before it is reached from outside.
apiVersion: v1
kind: Service
metadata:
  name: dayrunner-monitor
spec:
  selector: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: monitor}
  ports:
    - {name: http, port: 80, targetPort: http}
