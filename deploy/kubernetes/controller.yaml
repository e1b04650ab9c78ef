# The controller of one line. It needs the ConfigMap hoistline-line-1 (line.toml, settings.toml, ca.crt) and the
# Secret hoistline-line-1-controller (username, password). For another line, replace line-1 throughout.
apiVersion: v1
kind: Service
metadata:
  name: hoistline-line-1
spec:
  clusterIP: None
  publishNotReadyAddresses: true  # Metrics matter most while the broker is lost.
  selector:
    app.kubernetes.io/name: hoistline-controller
    app.kubernetes.io/instance: line-1
  ports:
    - name: metrics
      port: 9464
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: hoistline-line-1
spec:
  serviceName: hoistline-line-1
  replicas: 1  # Never more: a line has one controller and one journal.
  updateStrategy:
    type: OnDelete  # A person chooses the moment, when the line is empty.
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: hoistline-controller
      app.kubernetes.io/instance: line-1
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false  # They would add variables that begin with HOISTLINE_.
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: controller
          image: hoistline:0.1.0
          args: [run, /etc/hoistline/line.toml, --settings, /etc/hoistline/settings.toml]
          env:
            - name: HOISTLINE_USERNAME
              valueFrom:
                secretKeyRef: {name: hoistline-line-1-controller, key: username}
            - {name: HOISTLINE_PASSWORD_FILE, value: /etc/hoistline-login/password}
            - {name: HOISTLINE_METRICS_HOST, value: 0.0.0.0}
            - {name: HOISTLINE_METRICS_PORT, value: "9464"}
            - {name: HOISTLINE_WORKERS, value: "2"}  # The default would be every core of the node.
          ports:
            - name: metrics
              containerPort: 9464
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 4
            failureThreshold: 4
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 4
          resources:  # No CPU limit, since throttling would delay commands.
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: state, mountPath: /var/lib/hoistline}
            - {name: config, mountPath: /etc/hoistline, readOnly: true}
            - {name: login, mountPath: /etc/hoistline-login, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: hoistline-line-1}
        - name: login
          secret: {secretName: hoistline-line-1-controller, defaultMode: 288}  # 0440
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]  # Block storage. SQLite's write-ahead log is not safe on NFS.
        resources:
          requests:
            storage: 20Gi
---
# A node drain waits for a person, since a controller that is away sends no command to lift a load.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: hoistline-line-1
spec:
  minAvailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: hoistline-controller
      app.kubernetes.io/instance: line-1
