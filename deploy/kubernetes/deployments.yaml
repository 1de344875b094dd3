# A rolling update of routing or scheduling is the swap. The new pod claims as it turns ready. The old one
# stands by for minReadySeconds, in which it takes the work back if the new one dies, and then resigns.
#
# Simulation is left out, since a live operation has real couriers.
# Service links are off because Kubernetes would set variables such as DAYRUNNER_PORT.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dayrunner-intake
  labels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: intake}
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: intake}
  minReadySeconds: 5
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 100%, maxUnavailable: 0}
  template:
    metadata:
      labels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: intake}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: intake
          image: dayrunner:0.2.0
          args: [service, intake]
          envFrom:
            - configMapRef: {name: dayrunner}
            - secretRef: {name: dayrunner}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, periodSeconds: 2, timeoutSeconds: 5}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dayrunner-forecasting
  labels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: forecasting}
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: forecasting}
  minReadySeconds: 5
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 100%, maxUnavailable: 0}
  template:
    metadata:
      labels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: forecasting}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: forecasting
          image: dayrunner:0.2.0
          args: [service, forecasting]
          envFrom:
            - configMapRef: {name: dayrunner}
            - secretRef: {name: dayrunner}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, periodSeconds: 2, timeoutSeconds: 5}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dayrunner-routing
  labels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: routing}
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: routing}
  minReadySeconds: 30
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 100%, maxUnavailable: 0}
  template:
    metadata:
      labels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: routing}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: routing
          image: dayrunner:0.2.0
          args: [service, routing]
          envFrom:
            - configMapRef: {name: dayrunner}
            - secretRef: {name: dayrunner}
          env:
            # To swap, change this and apply. Set DAYRUNNER_SET here too, if the strategy needs settings.
            - {name: DAYRUNNER_STRATEGY, value: foresight}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, periodSeconds: 2, timeoutSeconds: 5}
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dayrunner-scheduling
  labels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: scheduling}
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: scheduling}
  minReadySeconds: 30
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 100%, maxUnavailable: 0}
  template:
    metadata:
      labels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: scheduling}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: scheduling
          image: dayrunner:0.2.0
          args: [service, scheduling]
          envFrom:
            - configMapRef: {name: dayrunner}
            - secretRef: {name: dayrunner}
          env:
            # To swap the waiting rule, change this and apply.
            - {name: DAYRUNNER_WAITING, value: patient}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, periodSeconds: 2, timeoutSeconds: 5}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dayrunner-monitor
  labels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: monitor}
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: monitor}
  minReadySeconds: 5
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 100%, maxUnavailable: 0}
  template:
    metadata:
      labels: {app.kubernetes.io/name: dayrunner, app.kubernetes.io/component: monitor}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: monitor
          image: dayrunner:0.2.0
          args: [service, monitor]
          envFrom:
            - configMapRef: {name: dayrunner}
            - secretRef: {name: dayrunner}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, periodSeconds: 2, timeoutSeconds: 5}
          # The Service must stop sending calls here before monitor stops answering them.
          lifecycle: {preStop: {sleep: {seconds: 5}}}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
