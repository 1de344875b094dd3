# Optional: moves old days from Kafka into files, once a day. See docs/archive.md.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: dayrunner-archive
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: dayrunner-archive
  labels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: archive}
spec:
  schedule: "30 2 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      # A run that hangs would block every later one, and it is safe to interrupt.
      activeDeadlineSeconds: 21600
      template:
        metadata:
          labels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: archive}
        spec:
          restartPolicy: Never
          enableServiceLinks: false
          automountServiceAccountToken: false
          securityContext:
            runAsNonRoot: true
            # Lets the image's user write to the volume.
            fsGroup: 10001
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: archive
              image: dayrunner:0.2.0
              args: [archive, --out, /archive, --keep-days, "7"]
              envFrom:
                - configMapRef: {name: dayrunner}
                - secretRef: {name: dayrunner}
              resources:
                requests: {cpu: 250m, memory: 512Mi}
                limits: {memory: 4Gi}
              securityContext:
                allowPrivilegeEscalation: false
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: archive, mountPath: /archive}
          volumes:
            - name: archive
              persistentVolumeClaim: {claimName: dayrunner-archive}
